// Builds elements. Strings only ever become text nodes, so nothing from the air can be markup.

/** @typedef {Node | string | false | null} Child */
/** @typedef {Record<string, string | number | boolean>} Attributes */

/** @type {<E extends Element>(element: E, attributes: Attributes, children: Child[]) => E} */
function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  for (const child of children) if (child) element.append(child);
  return element;
}

/** @type {(tag: string, classes: string, ...children: Child[]) => HTMLElement} */
export function html(tag, classes, ...children) {
  return build(document.createElement(tag), classes ? { class: classes } : {}, children);
}

/** @type {(tag: string, attributes: Attributes, ...children: Child[]) => SVGElement} */
export function svg(tag, attributes, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @type {<E extends Element>(element: E, attributes: Attributes) => E} */
export function withAttributes(element, attributes) {
  return build(element, attributes, []);
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * Replaces only the children that differ, so that selected text stays selected.
 * @type {(parent: Element, ...children: Child[]) => void}
 */
export function fill(parent, ...children) {
  const wanted = [...html("div", "", ...children).childNodes];
  wanted.forEach((child, index) => {
    const present = parent.childNodes[index];
    if (!present) parent.append(child);
    else if (!present.isEqualNode(child)) present.replaceWith(child);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
}

/** @type {(label: string, value: string | number, tone?: string) => HTMLElement} */
export function count(label, value, tone = "") {
  const text = value.toLocaleString("en");
  return html("p", "count", html("span", "quiet", label), html("span", tone, text));
}

/** @type {(share: number, tone: string) => HTMLElement} */
export function bar(share, tone) {
  const level = html("span", "");
  level.style.width = share > 0 ? `${Math.min(100, Math.max(2, 100 * share))}%` : "0";
  return html("span", `bar ${tone}`, level);
}
