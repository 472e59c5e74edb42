// Says whether what the page shows is current.

import { h, show } from "./dom.js";

const live = document.getElementById("live");
const lost = document.getElementById("lost");
let heardAt = null;

export function showConnected() {
  heardAt = new Date();
  display("Live", null);
}

export function showLost(cause) {
  const age = heardAt && ` What you see is from ${heardAt.toLocaleTimeString("en-GB")}.`;
  display("Offline", h("p", h("strong", "Lost the service."), ` ${cause}`, age, " Trying again…"));
}

export function showSignedOut() {
  heardAt = null;
  display("", null);
}

function display(word, banner) {
  live.hidden = !word;
  show(live, word);
  show(lost, banner);
  document.body.classList.toggle("offline", Boolean(banner));
}
