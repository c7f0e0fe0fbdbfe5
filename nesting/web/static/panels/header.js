// The bar at the top, and the keys that work anywhere on the page.

import { button, element, find, input } from "../dom.js";
import { bind, show } from "../fields.js";
import { say } from "../message.js";
import { isRunning, nest, stop } from "../run.js";
import { send } from "../server.js";
import { views, watch } from "../store.js";

const seconds = input("#seconds");
const help = find("#help", HTMLDialogElement);
/** @type {string | null} */
let failure = null;

async function start() {
  // A field sends its value as it loses the focus, and that must come first.
  if (document.activeElement instanceof HTMLInputElement) document.activeElement.blur();
  if (await nest()) return element("main").scrollIntoView({ block: "nearest" });
  const wanted = views.parts.length ? "[aria-invalid], #stock .size input:placeholder-shown" : "#add-files";
  /** @type {HTMLElement | null} */ (document.querySelector(wanted))?.focus();
}

async function clear() {
  if (await send({ do: "Clear" })) say("The page is empty. Undo brings the work back", "note");
}

/** @param {KeyboardEvent} event */
function press(event) {
  const typing = event.target instanceof HTMLInputElement && !["checkbox", "file"].includes(event.target.type);
  const key = (event.ctrlKey || event.metaKey ? "Ctrl+" : "") + event.key.toLowerCase();
  if (document.querySelector("dialog[open]") || (typing && key !== "Ctrl+enter")) return;
  if (key === "Ctrl+enter") button(isRunning() ? "#stop" : "#nest").click();
  else if (key === "Ctrl+z") send({ do: event.shiftKey ? "Redo" : "Undo" });
  else if (key === "Ctrl+y") send({ do: "Redo" });
  else if (key === "?") help.showModal();
  else return;
  event.preventDefault();
}

function render() {
  const { status } = views;
  show(seconds, status.seconds);
  button("#undo").disabled = !status.canUndo;
  button("#redo").disabled = !status.canRedo;
  showButtons();
  if (status.failure && status.failure !== failure) say(status.failure);
  failure = status.failure;
}

function showButtons() {
  const running = isRunning();
  const [idle, live] = running ? [button("#nest"), button("#stop")] : [button("#stop"), button("#nest")];
  const focused = document.activeElement === idle;
  idle.disabled = true;
  live.disabled = false;
  // The focus must not be lost with its button. The layout is what the keyboard wants next.
  if (focused) (running ? live : element("#canvas")).focus({ preventScroll: true });
  for (const group of document.querySelectorAll("[data-idle-only]")) group.toggleAttribute("disabled", running);
}

bind(seconds, (value) => ({ do: "SetSeconds", seconds: value }));
button("#nest").addEventListener("click", start);
button("#stop").addEventListener("click", stop);
button("#new").addEventListener("click", clear);
button("#undo").addEventListener("click", () => send({ do: "Undo" }));
button("#redo").addEventListener("click", () => send({ do: "Redo" }));
button("#show-help").addEventListener("click", () => help.showModal());
document.addEventListener("keydown", press);
watch(["status"], render);
