// The sheets in stock, the objective and the clearances.

import { assign, button, drawThumbnail, element, find, fromTemplate, input, Rows } from "../dom.js";
import { bind, offer, show } from "../fields.js";
import { size, UNITS } from "../format.js";
import { send } from "../server.js";
import { views, watch } from "../store.js";

/** @import { Stock } from "../types.js" */

const STOCK_FIELDS = /** @type {const} */ (["width", "height", "quantity", "cost", "material"]);
const CLEARANCES = /** @type {const} */ (["spacing", "margin", "kerf"]);

const objective = find("#objective", HTMLSelectElement);
const units = find("#units", HTMLSelectElement);

/** @param {string} key The row's index. */
function makeRow(key) {
  const row = fromTemplate("#stock-row");
  for (const name of STOCK_FIELDS) {
    bind(input(`[name=${name}]`, row), (value) => ({ do: "SetStock", row: Number(key), [name]: value }));
  }
  button(".remove", row).addEventListener("click", () => send({ do: "RemoveStock", row: Number(key) }));
  return row;
}

/** @param {HTMLElement} row @param {Stock} stock @param {number} index */
function showRow(row, stock, index) {
  const { setup } = views;
  assign(row, { class: stock.drawn ? "drawn" : "plain", "aria-label": stock.name || `Stock ${index + 1}` });
  for (const name of STOCK_FIELDS) show(input(`[name=${name}]`, row), stock[name]);

  // Only one pair of fields on the page has these names.
  const first = index === setup.stock.findIndex((other) => !other.drawn);
  element(".size label:first-child span", row).textContent = first ? "Sheet width" : "Width";
  element(".size label:last-child span", row).textContent = first ? "Sheet height" : "Height";
  input("[name=width]", row).placeholder = setup.objective === "strip" ? "endless" : (setup.units ?? " ");
  input("[name=height]", row).placeholder = setup.units ?? " ";
  input("[name=quantity]", row).placeholder = setup.objective === "bins" ? "no limit" : "1";
  input("[name=material]", row).placeholder = stock.drawn ? "" : "any";
  input("[name=quantity]", row).disabled = ["strip", "enclose"].includes(setup.objective);
  input("[name=cost]", row).disabled = setup.objective !== "bins";
  button(".remove", row).hidden = first && (setup.stock.length === 1 || !(stock.width || stock.height));

  if (stock.drawn) {
    drawThumbnail(row, stock.drawn);
    element("b", row).textContent = stock.name || "Drawn sheet";
    element("small", row).textContent = size(stock.drawn.box, setup.units);
  }
}

const rows = new Rows(element("#stock"), makeRow, showRow);

function render() {
  const { setup } = views;
  rows.show(new Map(setup.stock.map((stock, index) => [String(index), stock])));
  const symbols = new Set([setup.units ?? "", ...UNITS]);
  offer(
    units,
    [...symbols].map((symbol) => [symbol, symbol || "no unit"]),
  );
  show(units, setup.units);
  show(objective, setup.objective);
  for (const name of [...CLEARANCES, /** @type {const} */ ("common_line")]) show(input(`#${name}`), setup[name]);
  show(input("#fill_holes"), setup.fill_holes);
}

for (const name of CLEARANCES) bind(input(`#${name}`), (value) => ({ do: "SetOptions", [name]: value ?? 0 }));
bind(input("#common_line"), (value) => ({ do: "SetOptions", common_line: value || null }));
bind(input("#fill_holes"), (value) => ({ do: "SetOptions", fill_holes: value }));
bind(objective, (value) => ({ do: "SetOptions", objective: value }));
bind(units, (value) => ({ do: "SetUnits", units: value }));
button("#add-stock").addEventListener("click", async () => {
  await send({ do: "AddStock" });
  input("#stock li:last-child [name=width]").focus();
});
watch(["setup"], render);
