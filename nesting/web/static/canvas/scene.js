// Drawing the sheets, the pieces, the selection and the faults, and keeping them in view.

import { assign, button, element, graphic, Rows, svg } from "../dom.js";
import { percent } from "../format.js";
import { isRunning } from "../run.js";
import { known, pieces, selection, shapes, views, watch } from "../store.js";
import { Camera } from "./camera.js";
import { current, faults, held, movable, selected } from "./hand.js";
import { around, centre, corners, turned } from "./plane.js";
import { arrange, extent, inWorld, originOf, places, rowGap } from "./table.js";

/** @import { Piece, Shape, Sheet } from "../types.js" */

export const canvas = element("#canvas");
export const camera = new Camera(canvas, graphic("#world"), pans);

const PIXELS_PER_LETTER = 6.5;
const CAPTION_HEIGHT = 16;
const HANDLE_HEIGHT = 22;

/** @param {PointerEvent} event */
function pans({ button, altKey, shiftKey, target }) {
  const onBackground = target instanceof Element && !target.closest("[data-part], #handle");
  return button === 1 || (button === 0 && (altKey || (onBackground && !shiftKey)));
}

/** @param {Piece} piece */
function transformOf(piece) {
  const { x, y } = inWorld(piece);
  return `translate(${x} ${y}) rotate(${piece.angle})${piece.mirror ? " scale(-1 1)" : ""}`;
}

/** A point of a piece's shape, in the world. @param {Piece} piece @param {{x: number, y: number}} point */
function pointOf(piece, { x, y }) {
  const [at, offset] = [inWorld(piece), turned({ x: piece.mirror ? -x : x, y }, piece.angle)];
  return { x: at.x + offset.x, y: at.y + offset.y };
}

/** @param {Piece[]} group */
export function boxOf(group) {
  return around(group.flatMap((piece) => corners(known(shapes, piece.part).box).map((at) => pointOf(piece, at))));
}

/**
 * Voice control and other tools click the middle of an element's box, where a bracket or a ring has no material.
 * Two strokes of no length widen the box until its middle is the grip.
 * @param {Shape} shape
 */
function clickablePath({ path, box: [left, bottom, right, top], grip: [x, y] }) {
  return x || y ? `${path}M${2 * x - left} ${2 * y - bottom}h0M${2 * x - right} ${2 * y - top}h0` : path;
}

/** The shape that each piece's element was last given. @type {WeakMap<Element, Shape>} */
const drawnAs = new WeakMap();

const pieceRows = new Rows(
  graphic("#pieces"),
  (id) => svg("path", { "data-id": id }),
  (path, /** @type {Piece} */ piece) => {
    const shape = known(shapes, piece.part);
    if (drawnAs.get(path) !== shape) {
      assign(path, { "data-part": piece.part, d: clickablePath(shape), fill: shape.colour });
      drawnAs.set(path, shape);
    }
    assign(path, { transform: transformOf(piece) });
    path.classList.toggle("locked", piece.locked);
  },
);

// A selected piece is drawn again above the rest, within a band as wide as its clearance.
const selectedRows = new Rows(
  graphic("#selected"),
  () => svg("g", {}, svg("path", { class: "clearance" }), svg("path", { class: "body" })),
  (group, /** @type {Piece} */ piece) => {
    const { path, colour } = known(shapes, piece.part);
    assign(group, { transform: transformOf(piece) });
    assign(graphic(".clearance", group), {
      d: path,
      "stroke-width": 2 * Math.max(views.setup.spacing, views.setup.kerf),
    });
    assign(graphic(".body", group), { d: path, fill: colour });
  },
);

const badgeRows = new Rows(
  graphic("#badges"),
  () => svg("g", {}, svg("circle", { r: 14 }), svg("path", { d: "M-6.5-2h13v10h-13zM-4-2v-3a4 4 0 018 0v3" })),
  (badge, /** @type {Piece} */ piece) => {
    const { grip, area } = known(shapes, piece.part);
    const { x, y } = pointOf(piece, { x: grip[0], y: grip[1] });
    const scale = Math.min(Math.sqrt(area) / 4, 11 / camera.scale) / 14;
    assign(badge, { transform: `translate(${x} ${y}) scale(${scale} ${-scale})` });
  },
);

/** @param {Piece[]} group */
const byId = (group) => new Map(group.map((piece) => [piece.id, piece]));

/** @param {number} sheet */
function shiftTo(sheet) {
  const { x, y } = originOf(sheet);
  return `translate(${x} ${y})`;
}

/** @param {Sheet} sheet @param {number} index */
function sheetElement({ path, defects, balance }, index) {
  const layers = Object.entries({ sheet: path, defects, balance }).filter(([, d]) => d);
  return svg("g", { transform: shiftTo(index) }, ...layers.map(([name, d]) => svg("path", { class: name, d })));
}

/** The fullest caption that the sheet's width has room for. @param {Sheet} sheet @param {number} index */
function caption({ title, fill, box }, index) {
  const room = ((box[2] - box[0]) * camera.scale) / PIXELS_PER_LETTER;
  if (places.length > 1 && rowGap * camera.scale < CAPTION_HEIGHT) return "";
  const forms =
    fill === null
      ? [title]
      : [`Sheet ${index + 1} · ${title} · ${percent(fill)}`, `${index + 1} · ${percent(fill)}`, `${index + 1}`];
  return forms.find((form) => form.length <= room) ?? "";
}

/** What keeps its size on the screen, and so changes with the camera. */
function drawOverlays() {
  const captions = places.map(({ box }, index) => {
    const { x, y } = camera.toScreen({ x: box[0], y: box[3] });
    const sheet = views.nest.sheets[index];
    return svg("text", { x, y: y - 6 }, sheet ? caption(sheet, index) : "");
  });
  graphic("#captions").replaceChildren(...captions);
  drawHandle();
}

function drawBadges() {
  badgeRows.show(byId(views.nest.pieces.filter((piece) => piece.locked)), { ordered: false });
}

function drawHandle() {
  const group = isRunning() ? [] : movable();
  const handle = assign(graphic("#handle"), { visibility: group.length ? "visible" : "hidden" });
  if (!group.length) return;
  const box = boxOf(group);
  const { x, y } = camera.toScreen({ x: centre(box).x, y: box[3] });
  assign(handle, { transform: `translate(${x} ${y - HANDLE_HEIGHT})` });
}

/** The ids of the pieces that were last drawn in hand, or at fault. @type {string[]} */
let marked = [];

/** Touches only the pieces that need it, since it runs for every move of the pointer. */
function drawHand() {
  const found = faults();
  const atFault = new Set(found.flatMap((fault) => fault.ids));
  for (const id of new Set([...marked, ...held.keys(), ...atFault])) {
    const path = pieceRows.byKey.get(id);
    if (path) assign(path, { transform: transformOf(current(id)) }).classList.toggle("faulty", atFault.has(id));
  }
  marked = [...held.keys(), ...atFault];
  selectedRows.show(byId(selected()), { ordered: false });
  for (const [id, group] of selectedRows.byKey) group.classList.toggle("faulty", atFault.has(id));
  const spots = found.filter((fault) => fault.path);
  graphic("#sore-spots").replaceChildren(
    ...spots.map(({ path, sheet }) => svg("path", { d: path, transform: shiftTo(sheet ?? 0) })),
  );
  drawHandle();
}

/** While the user works on a layout, the view must not shift under their hand. */
function isSteady() {
  return selection.size > 0 || views.nest.pieces.some((piece) => piece.locked);
}

function drawNest(refit = false) {
  const { sheets } = views.nest;
  const otherSheets = sheets.length !== places.length;
  arrange(sheets, refit || otherSheets || !(camera.steered || isSteady()) ? camera.room : null);
  graphic("#sheets").replaceChildren(...sheets.map(sheetElement));
  const common = sheets.map((sheet, index) => svg("path", { d: sheet.common, transform: shiftTo(index) }));
  graphic("#common-lines").replaceChildren(...common);
  pieceRows.show(pieces, { ordered: false });
  canvas.classList.toggle("bare", !sheets.length);
  const outgrown = !(selection.size && views.nest.figures?.byHand) && !camera.shows(extent());
  const follow = !camera.steered && (otherSheets || outgrown || !isSteady());
  if (sheets.length && (refit || follow || !pieces.size)) camera.fit(extent());
  drawOverlays();
  drawBadges();
  drawHand();
}

export const showAll = () => drawNest(true);

/** Pans to these pieces, unless they are in view. @param {string[]} ids */
export function reveal(ids) {
  const group = ids.filter((id) => pieces.has(id)).map(current);
  if (group.length && !camera.shows(boxOf(group))) camera.centreOn(boxOf(group));
}

camera.onMove = drawOverlays;
camera.onDraw = drawBadges;
button("#zoom-in").addEventListener("click", () => camera.zoom(1.5));
button("#zoom-out").addEventListener("click", () => camera.zoom(1 / 1.5));
button("#zoom-fit").addEventListener("click", showAll);
new ResizeObserver(() => views.nest && drawNest()).observe(canvas);
addEventListener("resize", () => views.nest && !camera.steered && showAll());
watch(["nest", "shapes"], drawNest);
watch(["setup"], () => camera.steered || camera.shows(extent()) || showAll());
watch(["selection", "hand", "status", "setup"], drawHand);
