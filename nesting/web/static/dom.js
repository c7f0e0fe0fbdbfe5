// Finding and making elements. Text is only ever set as text, so that no name can become markup.

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} kind
 * @param {ParentNode} [within]
 */
export function find(selector, kind, within = document) {
  const element = within.querySelector(selector);
  if (!(element instanceof kind)) throw new Error(`${selector} is no ${kind.name}`);
  return element;
}

/** @param {string} selector @param {ParentNode} [within] */
export const element = (selector, within) => find(selector, HTMLElement, within);

/** @param {string} selector @param {ParentNode} [within] */
export const button = (selector, within) => find(selector, HTMLButtonElement, within);

/** @param {string} selector @param {ParentNode} [within] */
export const input = (selector, within) => find(selector, HTMLInputElement, within);

/** @param {string} selector @param {ParentNode} [within] */
export const graphic = (selector, within) => find(selector, SVGGraphicsElement, within);

/** @typedef {Record<string, string | number>} Attributes */

/**
 * Sets only what differs, since even an equal value makes the browser lay the element out again.
 * @template {Element} T
 * @param {T} target
 * @param {Attributes} attributes
 */
export function assign(target, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (target.getAttribute(name) !== String(value)) target.setAttribute(name, String(value));
  }
  return target;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Attributes} attributes
 * @param {...(Node | string)} children
 */
export function html(tag, attributes, ...children) {
  const made = assign(document.createElement(tag), attributes);
  made.append(...children);
  return made;
}

/**
 * @template {keyof SVGElementTagNameMap} K
 * @param {K} tag
 * @param {Attributes} attributes
 * @param {...(Node | string)} children
 */
export function svg(tag, attributes, ...children) {
  const made = assign(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes);
  made.append(...children);
  return made;
}

/** @param {ParentNode} within */
export function addIcons(within) {
  for (const target of within.querySelectorAll("[data-icon]")) {
    const use = svg("use", { href: `static/icons.svg#${target.getAttribute("data-icon")}` });
    target.prepend(svg("svg", { class: "icon", "aria-hidden": "true" }, use));
  }
}

/** @param {string} selector */
export function fromTemplate(selector) {
  const copy = document.importNode(find(selector, HTMLTemplateElement).content, true);
  addIcons(copy);
  return element("*", copy);
}

/**
 * A list whose rows outlast each update, so that the focus and what is being typed do too.
 * @template T
 * @template {Element} E
 */
export class Rows {
  /** @type {Map<string, E>} */
  byKey = new Map();

  /**
   * @param {Element} parent
   * @param {(key: string) => E} create
   * @param {(row: E, item: T, index: number) => void} update
   */
  constructor(parent, create, update) {
    this.parent = parent;
    this.create = create;
    this.update = update;
  }

  /** @param {Map<string, T>} items */
  show(items, { ordered = true } = {}) {
    for (const [key, row] of this.byKey) {
      if (items.has(key)) continue;
      row.remove();
      this.byKey.delete(key);
    }
    let index = 0;
    let next = this.parent.firstElementChild;
    for (const [key, item] of items) {
      const row = this.byKey.get(key) ?? this.create(key);
      this.byKey.set(key, row);
      this.update(row, item, index++);
      if (row === next) next = row.nextElementSibling;
      else if (ordered || !row.parentNode) this.parent.insertBefore(row, next);
    }
  }
}

/**
 * @param {ParentNode} row
 * @param {{path: string, box: import("./types.js").Box, colour?: string}} shape
 */
export function drawThumbnail(row, { path, box: [left, bottom, right, top], colour = "" }) {
  assign(graphic(".thumbnail", row), { viewBox: `${left} ${-top} ${right - left} ${top - bottom}` });
  assign(graphic(".thumbnail path", row), { d: path, fill: colour, transform: "scale(1 -1)" });
}
