// The keys that act on the layout. While something is selected, they work without the focus on it.

import { pieces, select, selection, views } from "../store.js";
import * as actions from "./actions.js";
import { drop, hold, selected } from "./hand.js";
import { cancelDrag } from "./pointer.js";
import { camera, canvas, reveal, showAll } from "./scene.js";

/** @type {Record<string, {name: string, x: number, y: number}>} */
const ARROWS = {
  arrowleft: { name: "left", x: -1, y: 0 },
  arrowright: { name: "right", x: 1, y: 0 },
  arrowdown: { name: "down", x: 0, y: -1 },
  arrowup: { name: "up", x: 0, y: 1 },
};
const PIXELS_OF_A_PAN = 60;

/** @type {Record<string, (event: KeyboardEvent) => void>} */
const KEYS = {
  n: () => selectNext(1),
  p: () => selectNext(-1),
  "ctrl+a": () => select(pieces.keys()),
  escape: () => cancelDrag() || select([]),
  r: ({ shiftKey }) => actions.holdTurned(shiftKey ? -90 : 90),
  ",": () => actions.holdTurned(1),
  ".": () => actions.holdTurned(-1),
  f: actions.flip,
  l: () => actions.lock(true),
  u: () => actions.lock(false),
  delete: actions.takeOff,
  backspace: actions.takeOff,
  pageup: () => sendOn(-1),
  pagedown: () => sendOn(1),
  "+": () => camera.zoom(1.5),
  "=": () => camera.zoom(1.5),
  "-": () => camera.zoom(1 / 1.5),
  0: showAll,
};
for (const [key, arrow] of Object.entries(ARROWS)) {
  KEYS[key] = ({ shiftKey }) => nudge(arrow.x, arrow.y, shiftKey ? 10 : 1);
  KEYS[`ctrl+${key}`] = () => actions.push(arrow.name);
}

/** From left to right, sheet by sheet. @param {number} step */
function selectNext(step) {
  const order = views.nest.pieces.toSorted((a, b) => a.sheet - b.sheet || a.x - b.x || a.y - b.y);
  const now = order.findIndex((piece) => selection.has(piece.id));
  const next = order.at(now < 0 ? Math.min(step, 0) : (now + step) % order.length);
  if (!next) return;
  select([next.id]);
  reveal([next.id]);
}

/**
 * A step is the power of ten that is nearest to a pixel or two.
 * @param {number} x
 * @param {number} y
 * @param {number} steps
 */
function nudge(x, y, steps) {
  if (!selection.size) return camera.pan(-x * PIXELS_OF_A_PAN, y * PIXELS_OF_A_PAN);
  const step = steps * 10 ** Math.round(Math.log10(1.5 / camera.scale));
  hold(actions.loose().map((piece) => ({ ...piece, x: piece.x + x * step, y: piece.y + y * step })));
}

/** After the last sheet comes a new one. @param {number} step */
function sendOn(step) {
  const target = (selected()[0]?.sheet ?? NaN) + step;
  const [spare] = views.nest.spare;
  if (views.nest.sheets[target]) actions.sendTo(target, false);
  else if (target > 0 && spare) actions.sendTo(spare.stock, true);
}

let keyed = false;

document.addEventListener("keydown", (event) => {
  const target = /** @type {Element} */ (event.target);
  const elsewhere = target.closest("input, select, dialog, aside") || !(selection.size || target.closest("main"));
  const action = KEYS[(event.ctrlKey || event.metaKey ? "ctrl+" : "") + event.key.toLowerCase()];
  if (elsewhere || event.altKey || !action || !views.nest) return;
  event.preventDefault();
  keyed = true;
  action(event);
});

// A key that is held down makes one move, and one step to undo.
function finish() {
  if (keyed) drop();
  keyed = false;
}
document.addEventListener("keyup", finish);
addEventListener("blur", finish);
canvas.addEventListener("pointerdown", finish);
