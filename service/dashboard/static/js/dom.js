// Builds elements. Strings always become text nodes, so nothing a user typed can be markup.

/** `h("a.big", {href}, "text")`. The attributes are optional; null and false are left out. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag || "div");
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  if (classes.length) element.className = classes.join(" ");
  for (const [name, value] of Object.entries(attributes)) {
    if (value != null && value !== false) setAttribute(element, name, value === true ? "" : value);
  }
  element.append(...present(rest));
  return element;
}

/** Make `parent` hold `children`, changing only what differs: focus and selection survive a refresh. */
export function show(parent, ...children) {
  const wanted = h("div", children).childNodes;
  merge(parent, [...wanted]);
}

function merge(parent, wanted) {
  const unmatched = [...parent.childNodes];
  const kept = wanted.map((node) => {
    const index = unmatched.findIndex((old) => old.nodeName === node.nodeName && keyOf(old) === keyOf(node));
    return index < 0 ? node : patched(unmatched.splice(index, 1)[0], node);
  });
  unmatched.forEach((node) => node.remove());
  kept.forEach((node, index) => {
    if (parent.childNodes[index] !== node) parent.insertBefore(node, parent.childNodes[index] ?? null);
  });
}

function patched(old, fresh) {
  if (old.isEqualNode(fresh)) return old;
  if (old.nodeType === Node.TEXT_NODE) return Object.assign(old, { data: fresh.data });
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) setAttribute(old, name, value);
  merge(old, [...fresh.childNodes]);
  return old;
}

function setAttribute(element, name, value) {
  // The page's policy allows styles through the object model only.
  if (name === "style") element.style.cssText = value;
  else element.setAttribute(name, value);
}

const keyOf = (node) => node.dataset?.key;
const present = (children) => children.flat(Infinity).filter((child) => child != null && child !== false);
