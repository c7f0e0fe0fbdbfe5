// The list of parts, each with its picture and its fields.

import { assign, button, drawThumbnail, element, fromTemplate, input, Rows } from "../dom.js";
import { bind, show } from "../fields.js";
import { counted, size } from "../format.js";
import { send } from "../server.js";
import { known, select, shapes, views, watch } from "../store.js";

/** @import { Part } from "../types.js" */

const FIELDS = /** @type {const} */ (["quantity", "rotations", "material", "mirror"]);
// Thousands of rows of fields would make the whole page slow.
const ROWS_AT_A_TIME = 60;
const FEWEST_TO_FILTER = 12;

const filter = input("#filter");
const more = button("#more-parts");
let rowLimit = ROWS_AT_A_TIME;

function matching() {
  const text = filter.value.trim().toLowerCase();
  return views.parts.filter((part) => `${part.name}\n${part.material ?? ""}`.toLowerCase().includes(text));
}

/** @param {() => string[]} names The parts that the fields stand for. */
function makeFields(names) {
  const group = fromTemplate("#part-fields");
  for (const name of FIELDS) {
    bind(input(`[name=${name}]`, group), (value) => ({ do: "SetParts", parts: names(), [name]: value ?? "" }));
  }
  return group;
}

/** A field is blank where the parts differ. @param {HTMLElement} within @param {Part[]} group */
function showFields(within, group) {
  for (const name of FIELDS) {
    const field = input(`[name=${name}]`, within);
    const values = new Set(group.map((part) => (name === "quantity" ? (part.quantity ?? "unlimited") : part[name])));
    show(field, values.size === 1 ? ([...values][0] ?? null) : null);
    field.placeholder = values.size > 1 ? "mixed" : "";
    field.indeterminate = values.size > 1;
    field.disabled = name !== "material" && group.every((part) => part.fixed);
  }
}

const rows = new Rows(
  element("#parts"),
  (name) => {
    const row = assign(fromTemplate("#part-row"), { "aria-label": name });
    const title = element("b", row);
    title.textContent = title.title = name;
    row.append(makeFields(() => [name]));
    button(".remove", row).addEventListener("click", () => send({ do: "RemovePart", part: name }));
    row.firstElementChild?.addEventListener("click", () => {
      select(views.nest.pieces.filter((piece) => piece.part === name).map((piece) => piece.id));
    });
    return row;
  },
  (row, /** @type {Part} */ part) => {
    const shape = known(shapes, part.name);
    drawThumbnail(row, shape);
    element("small", row).textContent = size(shape.box, views.setup.units) + (part.fixed ? " · fixed" : "");
    showFields(row, [part]);
  },
);

function render() {
  filter.hidden = views.parts.length < FEWEST_TO_FILTER;
  if (filter.hidden) filter.value = "";
  const listed = matching();
  rows.show(new Map(listed.slice(0, rowLimit).map((part) => [part.name, part])));
  more.hidden = listed.length <= rowLimit;
  more.textContent = `Show more of the other ${(listed.length - rowLimit).toLocaleString("en")}`;

  const all = element("#all-parts");
  all.hidden = listed.length < 2;
  element("summary", all).textContent = `Change ${filter.value ? "these" : "all"} ${counted(listed.length, "part")}`;
  showFields(all, listed);

  const copies = views.parts.reduce((sum, part) => sum + (part.quantity ?? Infinity), 0);
  const total = copies < Infinity ? `, ${copies.toLocaleString("en")} in all` : "";
  element("#part-count").textContent = views.parts.length ? counted(views.parts.length, "kind") + total : "";

  const materials = new Set([...views.parts, ...views.setup.stock].flatMap(({ material }) => material ?? []));
  element("#materials").replaceChildren(...[...materials].map((material) => new Option(material)));
}

element("#all-parts").append(makeFields(() => matching().map((part) => part.name)));
filter.addEventListener("input", () => {
  rowLimit = ROWS_AT_A_TIME;
  render();
});
more.addEventListener("click", () => {
  rowLimit += ROWS_AT_A_TIME;
  render();
});
watch(["parts", "shapes", "setup"], render);
