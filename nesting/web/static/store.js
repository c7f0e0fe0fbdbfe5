// What the page shows: the server's views, and this tab's selection.

/** @import { Part, Piece, Shape, Views } from "./types.js" */

/** @typedef {keyof Views | "selection" | "hand"} Topic */

/** Complete from the first announcement on. */
export const views = /** @type {Views} */ ({});

/** @type {Map<string, Shape>} */
export let shapes = new Map();
/** @type {Map<string, Part>} */
export let parts = new Map();
/** @type {Map<string, Piece>} */
export let pieces = new Map();
/** The ids of the selected pieces. @type {Set<string>} */
export let selection = new Set();

/** @type {{topics: Topic[], render: () => void}[]} */
const watchers = [];

/** @param {Topic[]} topics @param {() => void} render */
export function watch(topics, render) {
  watchers.push({ topics, render });
}

/** @param {...Topic} changed */
export function announce(...changed) {
  if (!views.status) return;
  for (const { topics, render } of watchers) {
    if (topics.some((topic) => changed.includes(topic))) render();
  }
}

/** @param {Partial<Views>} news */
export function receive(news) {
  Object.assign(views, news);
  if (news.shapes) shapes = new Map(news.shapes.map((shape) => [shape.name, shape]));
  if (news.parts) parts = new Map(news.parts.map((part) => [part.name, part]));
  if (news.nest) pieces = new Map(news.nest.pieces.map((piece) => [piece.id, piece]));
  selection = new Set([...selection].filter((id) => pieces.has(id)));
  announce(.../** @type {Topic[]} */ (Object.keys(news)));
}

/** @param {Iterable<string>} ids */
export function select(ids) {
  selection = new Set(ids);
  announce("selection");
}

/**
 * The value of a key that the views promise to have.
 * @template T
 * @param {Map<string, T>} map
 * @param {string} key
 */
export function known(map, key) {
  const value = map.get(key);
  if (value === undefined) throw new Error(`${key} is not known`);
  return value;
}
