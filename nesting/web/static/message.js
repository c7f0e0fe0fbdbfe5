// The one message at the foot of the page.

import { button, element } from "./dom.js";

const box = element("#message");
const SECONDS_OF_A_NOTE = 5;
const MILLISECONDS_BEFORE_A_WORD = 400;
let timer = 0;

/**
 * It stays until the next action, but a note goes by itself too.
 * @param {string} text
 * @param {"error" | "notice" | "note" | "busy"} [kind]
 */
export function say(text, kind = "error") {
  // A dialog covers everything else.
  (document.querySelector("dialog[open]") ?? document.body).append(box);
  element("p", box).textContent = /[.…]$/.test(text) ? text : `${text}.`;
  box.className = kind;
  box.hidden = false;
  clearTimeout(timer);
  if (kind === "note") timer = setTimeout(hush, 1000 * SECONDS_OF_A_NOTE);
}

/** @param {...string} kinds Only a message of one of these kinds, if any is given. */
export function hush(...kinds) {
  if (!kinds.length || kinds.includes(box.className)) box.hidden = true;
}

/**
 * Says what is going on, if it takes long enough to wonder.
 * @template T
 * @param {string} text
 * @param {Promise<T>} task
 */
export function whileBusy(text, task) {
  const delay = setTimeout(() => say(text, "busy"), MILLISECONDS_BEFORE_A_WORD);
  return task.finally(() => {
    clearTimeout(delay);
    hush("busy");
  });
}

button("button", box).addEventListener("click", () => hush());
