// The pieces that the user is moving. They follow at once; the server says what is wrong with each pose as fast as it
// can, and takes the last one when they are put down.

import { request, send } from "../server.js";
import { announce, known, parts, pieces, selection, views } from "../store.js";

/** @import { Fault, Piece } from "../types.js" */

/** @type {Map<string, Piece>} */
export let held = new Map();
/** @type {Fault[]} */
let trialFaults = [];
let trying = false;
/** What the server has been given already. @type {Map<string, Piece> | null} */
let putDown = null;

export const isHolding = () => held.size > 0;

/** A piece where the user sees it. @param {string} id */
export const current = (id) => held.get(id) ?? known(pieces, id);

export const selected = () => [...selection].map(current);

export const movable = () => selected().filter((piece) => !piece.locked && !known(parts, piece.part).fixed);

/** @returns {Fault[]} */
export function faults() {
  const standing = views.nest.faults.filter((fault) => !fault.ids.some((id) => held.has(id)));
  return isHolding() ? [...trialFaults, ...standing] : standing;
}

/** @param {Piece[]} moved */
export function hold(moved) {
  if (!moved.length) return;
  held = new Map([...held, ...moved.map((piece) => /** @type {const} */ ([piece.id, piece]))]);
  announce("hand");
  tryOut();
}

export async function drop() {
  if (!isHolding() || putDown === held) return;
  const these = (putDown = held);
  await send(move());
  if (held === these) letGo();
}

/** Puts everything back where the server has it. */
export function letGo() {
  held = new Map();
  trialFaults = [];
  announce("hand");
}

function move() {
  const poses = [...held.values()].map(({ id, sheet, x, y, angle, mirror }) => ({ id, sheet, x, y, angle, mirror }));
  return { do: "Move", poses };
}

async function tryOut() {
  if (trying) return;
  trying = true;
  for (let tried; isHolding() && tried !== held; ) {
    tried = held;
    // A trial that fails is no loss: putting the pieces down will say why.
    const response = await request("trials", { body: JSON.stringify(move()) }).catch(() => null);
    const found = (await response?.json()) ?? [];
    trialFaults = isHolding() ? found : [];
    announce("hand");
  }
  trying = false;
}
