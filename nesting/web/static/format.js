// Numbers as they are read.

/** @import { Box } from "./types.js" */

export const UNITS = ["mm", "cm", "m", "in", "ft", "pt", "px"];

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @param {number} share */
export const percent = (share) => `${(100 * share).toFixed(1)}%`;

/** @param {number} value @param {string | null} [units] */
export const length = (value, units) => `${Number(value.toPrecision(value < 1000 ? 4 : 6))} ${units ?? ""}`.trim();

/** @param {Box} box @param {string | null} units */
export const size = ([left, bottom, right, top], units) => `${length(right - left)} × ${length(top - bottom, units)}`;
