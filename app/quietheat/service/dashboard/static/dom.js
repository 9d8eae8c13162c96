// Elements are built from nodes, never from markup, so whatever text the service holds stays text.

export const $ = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter(Boolean));
  return node;
}

export const el = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function button(label, action, style = "") {
  const node = el("button", { type: "button", class: style }, label);
  node.addEventListener("click", action);
  return node;
}

export function saveAs(blob, name) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Leaves a part alone if it reads the same, so that a refresh neither moves the focus nor is read aloud again. */
export function show(node, ...children) {
  const next = el("div", {}, ...children);
  if (next.textContent !== node.textContent) node.replaceChildren(...next.childNodes);
}
