// Plotly is large, so it is fetched only once a chart is wanted.

import { h } from "../dom.js";

let loading = null;

export function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const script = h("script", { src: "dashboard/plotly.min.js" });
    script.addEventListener("load", () => resolve(window.Plotly));
    script.addEventListener("error", () => {
      loading = null;
      script.remove();
      reject(new Error("Plotly could not be fetched"));
    });
    document.head.append(script);
  });
  return loading;
}
