// Starting and stopping a run.

import { nameOf } from "./fields.js";
import { execute, inTurn, send } from "./server.js";
import { announce, views } from "./store.js";

// From the press of Nest until the server's views say so too.
let starting = false;

export const isRunning = () => starting || Boolean(views.status?.run);

/** @returns {Promise<boolean>} Whether it has begun. */
export async function nest() {
  const begun = inTurn(() => {
    const refused = document.querySelector("aside input[aria-invalid], header input[aria-invalid]");
    if (refused instanceof HTMLInputElement) throw new Error(`Mend “${nameOf(refused)}” first`);
    return execute({ do: "Nest" });
  });
  starting = true;
  announce("status");
  await begun;
  starting = false;
  announce("status");
  return begun;
}

export const stop = () => send({ do: "Stop" });
