// What can be done to the selection, whether by a button, a key or the pointer.

import { say } from "../message.js";
import { isRunning } from "../run.js";
import { send } from "../server.js";
import { known, parts, selection } from "../store.js";
import { drop, hold, movable } from "./hand.js";
import { allows, around, centre, nearestAllowed, nextAllowed, normalized, turned } from "./plane.js";
import { reveal } from "./scene.js";
import { inWorld, onSheet } from "./table.js";

/** @import { Piece } from "../types.js" */

/** @param {Piece} piece */
const rangesOf = (piece) => known(parts, piece.part).ranges;

/** The selected pieces that may move; if there are none, the user is told why. */
export function loose() {
  const group = isRunning() ? [] : movable();
  if (selection.size && !group.length) {
    say(isRunning() ? "Stop the run to move parts" : "Locked and fixed parts stay where they are", "note");
  }
  return group;
}

/**
 * The pieces turned as one, about their centre. It gives none if that would put one at an angle that it may not have.
 * @param {Piece[]} group
 * @param {number} by
 * @returns {Piece[]}
 */
export function turnedTogether(group, by) {
  if (!group.every((piece) => allows(rangesOf(piece), piece.angle + by))) return [];
  const pivot = centre(around(group.map(inWorld)));
  return group.map((piece) => {
    const place = group.length > 1 ? onSheet(turned(inWorld(piece), by, pivot)) : {};
    return { ...piece, ...place, angle: nearestAllowed(rangesOf(piece), piece.angle + by) };
  });
}

/** Turns the selection by a step, or on to its next allowed angle, and keeps it in hand. @param {number} step */
export function holdTurned(step) {
  const group = loose();
  const [first] = group;
  if (!first) return;
  const by = nextAllowed(rangesOf(first), first.angle, step) - first.angle;
  const poses = normalized(by) ? turnedTogether(group, by) : [];
  if (!poses.length) say("“Angles” in the list of parts does not allow that turn", "note");
  hold(poses);
}

/** @param {number} step */
export function turn(step) {
  holdTurned(step);
  drop();
}

/** @param {number} angle */
export function turnTo(angle) {
  const group = loose();
  hold(group.map((piece) => ({ ...piece, angle: nearestAllowed(rangesOf(piece), angle) })));
  drop();
  if (group.some((piece) => !allows(rangesOf(piece), angle))) say("That is the nearest angle allowed", "note");
}

/** Left for right, as one. */
export function flip() {
  const group = loose();
  const stiff = group.find((piece) => !piece.mirror && !known(parts, piece.part).mirror);
  if (stiff) return say(`Tick “Mirror” for ${stiff.part} to flip it`, "note");
  const axis = centre(around(group.map(inWorld))).x;
  hold(
    group.map((piece) => {
      const { x, y } = inWorld(piece);
      const angle = nearestAllowed(rangesOf(piece), -piece.angle);
      return { ...piece, ...onSheet({ x: 2 * axis - x, y }), angle, mirror: !piece.mirror };
    }),
  );
  drop();
}

/** @param {string} name @param {object} [fields] */
async function command(name, fields) {
  const ids = loose().map((piece) => piece.id);
  drop();
  if (ids.length && (await send({ do: name, ids, ...fields }))) reveal(ids);
}

/** @param {string} towards */
export const push = (towards) => command("Push", { towards });

/** @param {number} target A sheet in use, or one in stock. @param {boolean} isNew */
export const sendTo = (target, isNew) => command("Send", { target, new_sheet: isNew });

export const takeOff = () => command("TakeOff");

/** @param {boolean} locked */
export function lock(locked) {
  drop();
  if (selection.size) send({ do: "Lock", ids: [...selection], locked });
}
