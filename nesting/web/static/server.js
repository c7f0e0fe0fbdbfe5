// Talking to the server. Actions go one after another, so that they take effect in the order that the user meant.

import { hush, say, whileBusy } from "./message.js";
import { receive } from "./store.js";

/** @import { Views } from "./types.js" */

/** @typedef {{do: string} & Record<string, unknown>} Command */

const GONE = "The studio does not answer. If it has ended, run “nesting serve” and open its new address";
const token = new URLSearchParams(location.search).get("token") ?? "";

/** @type {Promise<unknown>} */
let queue = Promise.resolve();
let underWay = 0;
// Views are held back until they show every action, or a field would flick back to its old value.
/** @type {Partial<Views>} */
let news = {};
let seen = -1;
let awaited = 0;
/** @type {(() => void)[]} */
const waiting = [];

/** @param {string} route @param {Record<string, string>} [query] */
const address = (route, query) => `${route}?${new URLSearchParams({ ...query, token })}`;

/**
 * @param {string} route
 * @param {{query?: Record<string, string>, body?: BodyInit}} [options]
 */
export async function request(route, { query, body } = {}) {
  const response = await fetch(address(route, query), body ? { method: "POST", body } : {}).catch(() => null);
  if (response?.ok) return response;
  if (response?.status === 400) throw new Error((await response.json()).error);
  if (response?.status === 500) throw new Error("That went wrong, and nothing was changed. The terminal says why");
  throw new Error(GONE);
}

/** For use inside `inTurn`. @param {Command} command */
export async function execute(command) {
  const response = await request("commands", { body: JSON.stringify(command) });
  awaited = (await response.json()).revision;
}

/**
 * Runs an action after those before it, and shows its error.
 * @param {() => Promise<unknown>} action
 * @param {() => void} [onFailure] Called before the next action begins.
 * @returns {Promise<boolean>} Whether it went well, once the page shows its outcome.
 */
export async function inTurn(action, onFailure) {
  if (underWay++ === 0) hush("error", "notice", "note");
  const outcome = queue.then(action).then(
    () => true,
    (error) => {
      say(error.message);
      onFailure?.();
      return false;
    },
  );
  queue = outcome;
  const succeeded = await outcome;
  underWay--;
  await new Promise((resolve) => {
    waiting.push(() => resolve(undefined));
    deliver();
  });
  return succeeded;
}

/** @param {Command} command @param {() => void} [onFailure] */
export const send = (command, onFailure) => inTurn(() => whileBusy("Working…", execute(command)), onFailure);

function deliver() {
  if (underWay || seen < awaited) return;
  const due = news;
  news = {};
  receive(due);
  for (const resume of waiting.splice(0)) resume();
}

/** A hidden tab lets go of its stream, because a browser opens only six connections to one server. */
export function listen() {
  /** @type {EventSource | undefined} */
  let stream;
  let lost = false;
  const connect = () => {
    stream?.close();
    if (document.hidden && seen >= 0) return;
    stream = new EventSource(address("events"));
    stream.onmessage = (event) => {
      if (lost) hush();
      lost = false;
      news = { ...news, ...JSON.parse(event.data) };
      seen = news.status?.revision ?? seen;
      deliver();
    };
    stream.onerror = () => {
      if (!lost) say(GONE);
      lost = true;
    };
  };
  document.addEventListener("visibilitychange", connect);
  connect();
}
