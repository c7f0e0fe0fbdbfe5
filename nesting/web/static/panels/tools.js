// The buttons that act on the selection, and the line that says what it is.

import * as actions from "../canvas/actions.js";
import { faults, isHolding, selected } from "../canvas/hand.js";
import { button, element, find, input } from "../dom.js";
import { offer } from "../fields.js";
import { counted, size } from "../format.js";
import { isRunning } from "../run.js";
import { known, parts, shapes, views, watch } from "../store.js";

/** @import { Piece } from "../types.js" */

const angle = input("#angle");
const sheets = find("#send", HTMLSelectElement);

/** @param {Piece[]} chosen */
function describe(chosen) {
  const [piece] = chosen;
  const locked = chosen.filter((each) => each.locked).length;
  if (!piece || chosen.length > 1) return counted(chosen.length, "part") + (locked ? ` · ${locked} locked` : "");
  const states = { mirrored: piece.mirror, locked: piece.locked, "fixed by the job": known(parts, piece.part).fixed };
  const words = Object.entries(states).flatMap(([word, holds]) => (holds ? word : []));
  return [piece.part, size(known(shapes, piece.part).box, views.setup.units), ...words].join(" · ");
}

/** @param {Piece[]} chosen */
function hint(chosen) {
  if (chosen.length) return describe(chosen);
  if (!views.files.length) return "";
  if (views.setup.problem) return views.setup.problem;
  if (isRunning())
    return views.status.run?.elapsed === null ? "The very first run on a machine takes some seconds to prepare" : "";
  return views.nest.pieces.length ? "Drag a part to move it. Lock those that must stay" : "Ready: press Nest";
}

/** @param {Piece[]} chosen */
function showHint(chosen) {
  const fault = isHolding() ? faults().find(({ ids }) => chosen.some(({ id }) => ids.includes(id))) : undefined;
  const line = element("#hint");
  const text = fault?.message ?? hint(chosen);
  if (line.textContent !== text) line.textContent = text;
  line.className = fault ? "bad" : views.setup.problem ? "poor" : "";
}

/** @param {Piece[]} chosen */
function showSheets(chosen) {
  /** @type {[string, string][]} */
  const used = views.nest.pieces.length ? views.nest.sheets.map((_, at) => [`${at}`, `Sheet ${at + 1}`]) : [];
  /** @type {[string, string][]} */
  const spare = views.nest.spare.map(({ stock, title }) => [`new ${stock}`, `New: ${title}`]);
  const elsewhere = used.filter(([at]) => chosen.some((piece) => `${piece.sheet}` !== at));
  offer(sheets, [["", "Move to…"], ...elsewhere, ...spare]);
  sheets.disabled = !elsewhere.length && !spare.length;
}

function render() {
  const chosen = selected();
  const free = chosen.filter((piece) => !known(parts, piece.part).fixed);
  find("#moves", HTMLFieldSetElement).disabled = !free.some((piece) => !piece.locked);
  button("#lock").disabled = !chosen.some((piece) => !piece.locked);
  button("#release").disabled = !chosen.some((piece) => piece.locked);
  angle.disabled = chosen.length !== 1;
  angle.value = chosen.length === 1 && chosen[0] ? String(Number(chosen[0].angle.toFixed(2))) : "";
  showSheets(chosen);
  showHint(chosen);
}

/** @type {Record<string, () => void>} */
const BUTTONS = {
  "#turn-left": () => actions.turn(90),
  "#turn-right": () => actions.turn(-90),
  "#flip": actions.flip,
  "#push-left": () => actions.push("left"),
  "#push-down": () => actions.push("down"),
  "#take-off": actions.takeOff,
  "#lock": () => actions.lock(true),
  "#release": () => actions.lock(false),
};
for (const [selector, action] of Object.entries(BUTTONS)) button(selector).addEventListener("click", action);

angle.addEventListener("change", () => (angle.value === "" ? render() : actions.turnTo(angle.valueAsNumber)));
sheets.addEventListener("change", () => {
  if (sheets.value) actions.sendTo(Number(sheets.value.replace("new", "")), sheets.value.startsWith("new"));
  sheets.value = "";
});
watch(["nest", "selection", "hand", "setup", "status", "files"], render);
