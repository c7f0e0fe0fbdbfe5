// Where the sheets lie in the world: in rows, as large as the canvas allows.

import { around, corners, distanceTo } from "./plane.js";

/** @import { Box, Point, Pose, Sheet } from "../types.js" */

// Between sheets, as a share of the longest side of any.
const GAP = 0.04;
// The gap between rows holds their captions, unless those would crowd out the sheets.
const CAPTION_PIXELS = 28;

/** The origin and the box of each sheet. @type {{origin: Point, box: Box}[]} */
export let places = [];
let columns = 1;
export let rowGap = 0;

/**
 * @param {Sheet[]} sheets
 * @param {{width: number, height: number} | null} room None to keep the columns and the gaps.
 */
export function arrange(sheets, room) {
  const [left, bottom, right, top] = around(sheets.flatMap((sheet) => corners(sheet.box)));
  const gap = GAP * Math.max(right - left, top - bottom);
  const cell = { width: right - left + gap, height: top - bottom };
  if (room) {
    const scaleFor = (/** @type {number} */ across, /** @type {number} */ down) =>
      Math.min(room.width / (across * cell.width), room.height / (down * cell.height + (down - 1) * 2 * gap));
    const scales = sheets.map((_, at) => scaleFor(at + 1, Math.ceil(sheets.length / (at + 1))));
    columns = scales.indexOf(Math.max(...scales)) + 1;
    rowGap = Math.max(gap, Math.min(CAPTION_PIXELS / Math.max(...scales), cell.height / 2));
  }
  places = sheets.map(({ box }, at) => {
    const origin = {
      x: (at % columns) * cell.width,
      y: top - box[3] - Math.floor(at / columns) * (cell.height + rowGap),
    };
    return { origin, box: [origin.x + box[0], origin.y + box[1], origin.x + box[2], origin.y + box[3]] };
  });
}

export const extent = () => around(places.flatMap((place) => corners(place.box)));

/** @param {number} sheet */
export const originOf = (sheet) => places[sheet]?.origin ?? { x: 0, y: 0 };

/** @param {Pose} pose @returns {Point} */
export function inWorld({ sheet, x, y }) {
  const origin = originOf(sheet);
  return { x: origin.x + x, y: origin.y + y };
}

/** A point of the world, on the sheet that it is nearest to. @param {Point} point */
export function onSheet(point) {
  const distances = places.map((place) => distanceTo(place.box, point));
  const sheet = distances.indexOf(Math.min(...distances));
  const origin = originOf(sheet);
  return { sheet, x: point.x - origin.x, y: point.y - origin.y };
}
