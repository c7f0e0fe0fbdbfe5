// The dialog that shows how a file was read, with its notices on its drawing, and reads it again in another way.

import { Camera } from "../canvas/camera.js";
import { assign, element, find, graphic, html, input, Rows, svg } from "../dom.js";
import { bind, offer, show } from "../fields.js";
import { counted, size, UNITS } from "../format.js";
import { hush, say } from "../message.js";
import { request, send } from "../server.js";
import { views, watch } from "../store.js";

/** @import { Drawing, SourceFile } from "../types.js" */

const dialog = find("#review", HTMLDialogElement);
const chooser = find("#review-drawing", HTMLSelectElement);
const unit = find("#drawing_units", HTMLSelectElement);
const camera = new Camera(element("#review-canvas"), graphic("#review-world"), () => true);
const OPTIONS = /** @type {const} */ (["gap", "encoding", "frame", "skip_broken"]);
const MOST_PLACES = 300;

let name = "";
/** A cut list has several. @type {Drawing[]} */
let drawings = [];

const current = () => drawings[chooser.selectedIndex];
const source = () => views.files.find((file) => file.name === name);

/** A drawing that a cut list orders is read as a part of that list. @param {string} file */
export async function review(file) {
  name = views.files.find((other) => other.name === file)?.listedIn ?? file;
  drawings = [];
  await load();
  chooser.value = drawings.some((drawing) => drawing.name === file) ? file : (drawings[0]?.name ?? "");
  hush();
  dialog.showModal();
  render();
  fit();
}

async function load() {
  const chosen = chooser.value;
  try {
    drawings = await (await request("drawings", { query: { file: name } })).json();
  } catch (error) {
    say(/** @type {Error} */ (error).message);
  }
  offer(
    chooser,
    drawings.map((drawing) => [drawing.name, drawing.name]),
  );
  chooser.selectedIndex = Math.max(
    drawings.findIndex((drawing) => drawing.name === chosen),
    0,
  );
}

function fit() {
  const drawing = current();
  if (drawing) camera.fit(drawing.box);
}

function render() {
  const file = source();
  if (!file) return dialog.close();
  const drawing = current();
  element("#review-name").textContent = name;
  dialog.classList.toggle("undrawn", !drawing);
  chooser.hidden = drawings.length < 2;
  showOutcome(file, drawing);
  showOptions(file, drawing);
  const strokes = drawing?.strokes.map(({ role, path }) => svg("path", { class: role.replace(" ", "-"), d: path }));
  graphic("#review-world").replaceChildren(...(strokes ?? []));
  markPlaces();
}

/** @param {SourceFile} file @param {Drawing | undefined} drawing */
function showOutcome(file, drawing) {
  const found = counted(file.count, file.asSheets ? "sheet" : "part");
  const outcome = element("#review-outcome");
  const repeated = file.notices.some((notice) => file.error?.toLowerCase().includes(notice.message.toLowerCase()));
  const extent = drawing ? ` The drawing is ${size(drawing.box, drawing.units)}.` : "";
  outcome.textContent = file.error ? `It cannot be read.${repeated ? "" : ` ${file.error}.`}` : `${found}.${extent}`;
  outcome.className = file.error ? "failed" : "";
  element("#review-notices").replaceChildren(
    ...file.notices.map(({ message, fault }) => html("li", { class: fault ? "fault" : "" }, `${message}.`)),
  );
}

/** @param {SourceFile} file @param {Drawing | undefined} drawing */
function showOptions({ options }, drawing) {
  const declared = options.drawing_units || !drawing ? "as declared" : (drawing.units ?? "no unit");
  offer(unit, [["", declared], ...UNITS.map((symbol) => /** @type {[string, string]} */ ([symbol, symbol]))]);
  show(unit, options.drawing_units ?? null);
  show(input("#grain"), Boolean(options.rotations));
  for (const option of OPTIONS) show(input(`#${option}`), options[option] ?? null);
  layers.show(new Map(drawings.flatMap((each) => each.layers).map((layer) => [layer.name, layer])));
}

/** Each place bears the number of its notice, and keeps its size at any zoom. */
function markPlaces() {
  const marks = (current()?.places ?? []).slice(0, MOST_PLACES).map((place) => {
    const { x, y } = camera.toScreen(place);
    const kind = source()?.notices[place.notice]?.fault ? "fault" : "";
    const number = svg("text", { x: 13, y: -9 }, String(place.notice + 1));
    return svg("g", { class: kind, transform: `translate(${x} ${y})` }, svg("circle", { r: 9 }), number);
  });
  graphic("#review-places").replaceChildren(...marks);
}

function chooseLayers() {
  const ticked = [...layers.byKey].filter(([, row]) => input("input", row).checked);
  send({ do: "ReadAgain", file: name, layers: ticked.map(([layer]) => layer) }, render);
}

const layers = new Rows(
  element("#layers"),
  (layer) => {
    const swatch = svg("svg", { class: "swatch", "aria-hidden": "true" }, svg("rect", { width: 12, height: 12 }));
    const tick = html("input", { type: "checkbox" });
    tick.addEventListener("change", chooseLayers);
    return html("li", {}, html("label", { class: "check" }, tick, swatch, layer));
  },
  (row, /** @type {Drawing["layers"][number]} */ layer) => {
    input("input", row).checked = layer.cut;
    assign(graphic("rect", row), { fill: layer.colour });
  },
);

for (const field of [unit, ...OPTIONS.map((option) => input(`#${option}`))]) {
  bind(field, (value) => ({ do: "ReadAgain", file: name, [field.id]: value }));
}
bind(input("#grain"), (keep) => ({ do: "ReadAgain", file: name, rotations: keep ? [0, 180] : null }));
chooser.addEventListener("change", () => {
  render();
  fit();
});
dialog.addEventListener("close", () => hush());
camera.onMove = markPlaces;

watch(["files"], async () => {
  if (!dialog.open) return;
  if (source()) await load();
  render();
  if (!camera.steered) fit();
});
