// The pointer on the canvas: selecting, dragging and turning. The camera sees to panning.

import { assign, graphic } from "../dom.js";
import { known, parts, pieces, select, selection, views } from "../store.js";
import { lock, loose, turnedTogether } from "./actions.js";
import { isClick } from "./camera.js";
import { drop, hold, letGo } from "./hand.js";
import { around, bearing, centre, distanceTo, nearestAllowed } from "./plane.js";
import { camera, canvas } from "./scene.js";
import { inWorld, onSheet } from "./table.js";

/** @import { Point } from "../types.js" */

/**
 * What a press does once the pointer has moved. Points are in the world.
 * @typedef {{move?: (to: Point, event: PointerEvent) => void, end?: (to: Point) => void}} Drag
 */

const SNAP_DEGREES = 15;
const marquee = graphic("#marquee");

/** @type {{pointer: number, from: Point, click: () => void, begin: (from: Point) => Drag, drag?: Drag} | null} */
let press = null;

/** @param {Event} event */
const pieceUnder = ({ target }) => (target instanceof SVGElement ? target.dataset.id : undefined);

/** @param {Point} from @returns {Drag} */
function moving(from) {
  const group = loose().map((piece) => ({ piece, at: inWorld(piece) }));
  return {
    move(to) {
      hold(
        group.map(({ piece, at }) => ({ ...piece, ...onSheet({ x: at.x + to.x - from.x, y: at.y + to.y - from.y }) })),
      );
    },
    end: drop,
  };
}

/** @param {Point} from @returns {Drag} */
function turning(from) {
  const group = loose();
  const [first] = group;
  const pivot = centre(around(group.map(inWorld)));
  return {
    move(to, { shiftKey }) {
      if (!first) return;
      const step = shiftKey ? SNAP_DEGREES : 1;
      const wanted = step * Math.round((first.angle + bearing(pivot, to) - bearing(pivot, from)) / step);
      hold(turnedTogether(group, nearestAllowed(known(parts, first.part).ranges, wanted) - first.angle));
    },
    end: drop,
  };
}

/** Adds the pieces whose middles are in the box. @param {Point} from @returns {Drag} */
function boxing(from) {
  return {
    move(to) {
      const [x, y, right, lower] = around([camera.toScreen(from), camera.toScreen(to)]);
      assign(marquee, { x, y, width: right - x, height: lower - y, visibility: "visible" });
    },
    end(to) {
      const box = around([from, to]);
      const inside = views.nest.pieces.filter((piece) => !distanceTo(box, inWorld(piece)));
      select([...selection, ...inside.map((piece) => piece.id)]);
    },
  };
}

/** @param {string} id */
const toggle = (id) => select(selection.has(id) ? [...selection].filter((other) => other !== id) : [...selection, id]);

/** What a press means, as a click and as a drag. @param {PointerEvent} event */
function meaning(event) {
  const id = pieceUnder(event);
  if (event.target instanceof Element && event.target.closest("#handle")) return { click() {}, begin: turning };
  if (event.shiftKey) return { click: () => id && toggle(id), begin: boxing };
  if (id && (event.ctrlKey || event.metaKey)) return { click: () => toggle(id), begin: boxing };
  if (!id) return { click: () => select([]), begin: () => ({}) };
  if (!selection.has(id)) select([id]);
  return { click: () => select([id]), begin: moving };
}

/** Ends a drag as if it had not been. @returns {boolean} Whether there was one. */
export function cancelDrag() {
  const dragging = Boolean(press?.drag);
  if (dragging) letGo();
  release();
  return dragging;
}

function release() {
  press = null;
  assign(marquee, { visibility: "hidden" });
}

canvas.addEventListener("pointerdown", (event) => {
  // A second finger means a pinch.
  if (press) cancelDrag();
  else if (event.button === 0 && !event.altKey)
    press = { pointer: event.pointerId, from: camera.screenPoint(event), ...meaning(event) };
});

addEventListener("pointermove", (event) => {
  if (press?.pointer !== event.pointerId) return;
  const now = camera.screenPoint(event);
  if (!press.drag && isClick(press.from, now)) return;
  canvas.setPointerCapture(event.pointerId);
  press.drag ??= press.begin(camera.toWorld(press.from));
  press.drag.move?.(camera.toWorld(now), event);
});

addEventListener("pointerup", (event) => {
  if (press?.pointer !== event.pointerId) return;
  if (press.drag) press.drag.end?.(camera.toWorld(camera.screenPoint(event)));
  else press.click();
  release();
});

addEventListener("pointercancel", cancelDrag);

// Assistive tools click without a pointer.
canvas.addEventListener("click", (event) => {
  const id = pieceUnder(event);
  if (id && event.detail === 0) select([id]);
});

canvas.addEventListener("dblclick", (event) => {
  const id = pieceUnder(event);
  if (id && !event.shiftKey) lock(!known(pieces, id).locked);
});
