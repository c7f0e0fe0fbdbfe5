// The buttons that download the layout.

import { element, html, input } from "../dom.js";
import { say, whileBusy } from "../message.js";
import { inTurn, request } from "../server.js";
import { views, watch } from "../store.js";

const buttons = element("#downloads").querySelectorAll("button");
const MILLISECONDS_TO_SAVE = 60_000;

/** @param {string} ending That of the file's name. */
async function download(ending) {
  const leadIn = input("#lead-in");
  if (!leadIn.validity.valid) throw new Error(`Lead-in: ${leadIn.validationMessage}`);
  const wish = {
    ending,
    labels: input("#labels").checked,
    split: input("#split").checked,
    lead_in: Number(leadIn.value),
  };
  const response = await whileBusy("Writing the file…", request("downloads", { body: JSON.stringify(wish) }));
  /** @type {{name: string, notices: string[]}} */
  const { name, notices } = JSON.parse(response.headers.get("About") ?? "");
  const href = URL.createObjectURL(await response.blob());
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), MILLISECONDS_TO_SAVE);
  if (notices.length) say(notices.join(".\n"), "notice");
}

for (const button of buttons) button.addEventListener("click", () => inTurn(() => download(button.value)));

watch(["nest", "setup"], () => {
  for (const button of buttons) {
    // Before there is a layout, the JSON is that of the job.
    button.disabled = button.value === ".json" ? Boolean(views.setup.problem) : !views.nest.pieces.length;
  }
});
