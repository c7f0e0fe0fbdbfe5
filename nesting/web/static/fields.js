// Fields that show a value of the server's, and send it back when the user has changed it.

import { say } from "./message.js";
import { send } from "./server.js";

/** @import { Command } from "./server.js" */

/** @typedef {HTMLInputElement | HTMLSelectElement} Field */
/** @typedef {string | number | boolean | null} Value */

/** Those that the user has typed in since they were last sent. @type {WeakSet<Field>} */
const edited = new WeakSet();
/** The server's value, for Escape to bring back. @type {WeakMap<Field, Value>} */
const shown = new WeakMap();

/**
 * A value that is refused stays in its field, marked, until it is mended.
 * @param {Field} field
 * @param {(value: Value) => Command} command
 */
export function bind(field, command) {
  const refuse = () => field.setAttribute("aria-invalid", "true");
  const commit = () => {
    if (!edited.delete(field)) return;
    field.removeAttribute("aria-invalid");
    if (field.validity.valid) {
      const typed = field instanceof HTMLInputElement && field.type !== "checkbox";
      send(command(valueOf(field)), typed ? refuse : () => show(field, shown.get(field) ?? null));
    } else {
      refuse();
      say(`${nameOf(field)}: ${field.validationMessage}`);
    }
  };
  field.addEventListener("input", () => edited.add(field));
  field.addEventListener("change", commit);
  field.addEventListener("blur", commit);
  field.addEventListener("keydown", (event) => {
    if (/** @type {KeyboardEvent} */ (event).key === "Escape") revert(field);
  });
}

/** @param {Field} field @param {Value} value */
export function show(field, value) {
  const changed = shown.get(field) !== value;
  shown.set(field, value);
  if (changed) field.removeAttribute("aria-invalid");
  if (edited.has(field) || field.hasAttribute("aria-invalid")) return;
  if (field instanceof HTMLInputElement && field.type === "checkbox") field.checked = Boolean(value);
  else if (field.value !== String(value ?? "")) field.value = String(value ?? "");
}

/** @param {Field} field */
function revert(field) {
  edited.delete(field);
  field.removeAttribute("aria-invalid");
  show(field, shown.get(field) ?? null);
}

/** @param {Field} field @returns {Value} */
function valueOf(field) {
  if (field instanceof HTMLInputElement && field.type === "checkbox") return field.checked;
  if (field.type === "number") return field.value === "" ? null : Number(field.value);
  return field.value.trim() || null;
}

/** @param {Field} field */
export const nameOf = (field) => field.getAttribute("aria-label") ?? field.labels?.[0]?.textContent?.trim();

/**
 * @param {HTMLSelectElement} select
 * @param {[value: string, text: string][]} choices
 */
export function offer(select, choices) {
  // Replacing the options would close a list that is open.
  const offered = [...select.options].map((option) => [option.value, option.text]);
  if (JSON.stringify(offered) === JSON.stringify(choices)) return;
  select.replaceChildren(...choices.map(([value, text]) => new Option(text, value)));
}
