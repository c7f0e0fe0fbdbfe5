// Below the layout: its faults, the parts that it lacks, and the files whose parts it never had.

import { reveal } from "../canvas/scene.js";
import { element, html } from "../dom.js";
import { isRunning } from "../run.js";
import { send } from "../server.js";
import { pieces, select, views, watch } from "../store.js";
import { review } from "./review.js";

/** @import { Fault, Nest, SourceFile } from "../types.js" */

const list = element("#troubles");
const MOST_ROWS = 50;

/** @param {string} kind @param {string} text @param {string} [label] @param {() => void} [action] */
function row(kind, text, label, action) {
  const item = html("li", { class: kind }, html("span", {}, text));
  if (label && action) item.appendChild(html("button", { class: "link" }, label)).addEventListener("click", action);
  return item;
}

/** @param {string[]} ids */
function showPieces(ids) {
  select(ids);
  reveal(ids);
}

/** @param {Fault} fault */
const faultRow = ({ message, ids }) => row("bad", message, ids.length ? "Show" : "", () => showPieces(ids));

/** @param {Nest["unplaced"][number]} entry */
function unplacedRow({ part, quantity, reason }) {
  return row("poor", `${quantity} × ${part}: ${reason}`, "Place one", async () => {
    const before = pieces;
    if (await send({ do: "Place", part })) showPieces([...pieces.keys()].filter((id) => !before.has(id)));
  });
}

/** @param {SourceFile} file */
const unreadRow = ({ name }) =>
  row("bad", `${name} cannot be read, so nothing of it is nested`, "Show", () => review(name));

/** @template T @param {T[]} items @param {(item: T) => HTMLElement} make */
function rowsOf(items, make) {
  const rest = items.length > MOST_ROWS ? [row("", `and ${items.length - MOST_ROWS} more`)] : [];
  return [...items.slice(0, MOST_ROWS).map(make), ...rest];
}

watch(["nest", "files", "status"], () => {
  // During a run they change with every layout, and the canvas would jump with them.
  list.inert = isRunning();
  if (list.inert) return;
  const unread = views.files.filter((file) => file.error && !file.listedIn);
  list.replaceChildren(
    ...rowsOf(views.nest.faults, faultRow),
    ...rowsOf(unread, unreadRow),
    ...rowsOf(views.nest.unplaced, unplacedRow),
  );
  list.hidden = !list.childElementCount;
});
