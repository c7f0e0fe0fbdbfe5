// Points, boxes and angles. Angles are degrees, anticlockwise.

/** @import { Box, Point } from "../types.js" */

/** @typedef {[low: number, high: number][]} Ranges */

const SLACK = 1e-6;

/** @param {number} angle */
export const normalized = (angle) => ((angle % 360) + 360) % 360;

/** @param {Point} point @param {number} angle @param {Point} [about] @returns {Point} */
export function turned(point, angle, about = { x: 0, y: 0 }) {
  const [cos, sin] = [Math.cos((angle * Math.PI) / 180), Math.sin((angle * Math.PI) / 180)];
  const [x, y] = [point.x - about.x, point.y - about.y];
  return { x: about.x + cos * x - sin * y, y: about.y + sin * x + cos * y };
}

/** @param {Point} from @param {Point} to */
export const bearing = (from, to) => (Math.atan2(to.y - from.y, to.x - from.x) * 180) / Math.PI;

/** @param {Point[]} points @returns {Box} */
export function around(points) {
  /** @type {Box} */
  let box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const { x, y } of points) {
    box = [Math.min(box[0], x), Math.min(box[1], y), Math.max(box[2], x), Math.max(box[3], y)];
  }
  return box;
}

/** @param {Box} box @returns {Point[]} */
export const corners = ([left, bottom, right, top]) =>
  [left, right].flatMap((x) => [bottom, top].map((y) => ({ x, y })));

/** @param {Box} box @returns {Point} */
export const centre = ([left, bottom, right, top]) => ({ x: (left + right) / 2, y: (bottom + top) / 2 });

/** Zero for a point inside. @param {Box} box @param {Point} point */
export function distanceTo([left, bottom, right, top], { x, y }) {
  return Math.hypot(Math.max(left - x, 0, x - right), Math.max(bottom - y, 0, y - top));
}

/** @param {Ranges} ranges @param {number} angle */
export const allows = (ranges, angle) =>
  ranges.some(([low, high]) => normalized(angle - low + SLACK) <= high - low + 2 * SLACK);

/** @param {Ranges} ranges @param {(end: number) => number} cost */
const cheapestEnd = (ranges, cost) => ranges.flat().reduce((best, end) => (cost(end) < cost(best) ? end : best));

/** @param {Ranges} ranges @param {number} angle */
export function nearestAllowed(ranges, angle) {
  const apart = (/** @type {number} */ end) => Math.min(normalized(end - angle), normalized(angle - end));
  return normalized(allows(ranges, angle) ? angle : cheapestEnd(ranges, apart));
}

/**
 * A step on from an angle or, if that is not allowed, the next end of a range in its direction.
 * @param {Ranges} ranges
 * @param {number} angle
 * @param {number} step
 */
export function nextAllowed(ranges, angle, step) {
  const ahead = (/** @type {number} */ end) => normalized(Math.sign(step) * (end - angle) - SLACK);
  return normalized(allows(ranges, angle + step) ? angle + step : cheapestEnd(ranges, ahead));
}
