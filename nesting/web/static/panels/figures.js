// The figures above the layout, and the progress of a run.

import { assign, element, graphic } from "../dom.js";
import { counted, length, percent } from "../format.js";
import { isRunning } from "../run.js";
import { views, watch } from "../store.js";

/** @import { Figures } from "../types.js" */

const CURVE = { width: 120, height: 36, inset: 3 };
const NONE = "–";
// The least span of the curve's scale, so that a trifle does not look like a leap.
const LEAST_SPAN = 0.02;

/** When the run began, on this tab's clock. @type {number | null} */
let began = null;
let ticker = 0;

const elapsed = () => (began === null ? 0 : Math.min(performance.now() / 1000 - began, views.status.seconds));

/** @param {string} selector @param {string} text */
function write(selector, text) {
  const target = element(selector);
  if (target.textContent !== text) target.textContent = text;
}

function showFigures() {
  const { nest, setup } = views;
  const figures = nest.pieces.length ? nest.figures : null;
  const ordered = views.parts.reduce((sum, part) => sum + (part.quantity ?? Infinity), 0);
  const placed = nest.pieces.length.toLocaleString("en");
  write("#utilization", figures ? percent(figures.utilization) : NONE);
  write("#placed", !nest.figures ? NONE : ordered < Infinity ? `${placed} of ${ordered.toLocaleString("en")}` : placed);
  element("#net").hidden = setup.objective !== "bins" || !figures;
  write("#net-utilization", percent(figures?.netUtilization ?? 0));
  element("#saving").hidden = typeof figures?.cutSaved !== "number";
  write("#cut-saved", percent(figures?.cutSaved ?? 0));
  if (setup.objective === "strip") {
    write("#extent-name", "Length");
    write("#extent", figures ? length(figures.objective, setup.units) : NONE);
  } else if (setup.objective === "enclose") {
    write("#extent-name", "Scale");
    write("#extent", figures ? figures.objective.toPrecision(6) : NONE);
  } else {
    write("#extent-name", "Sheets");
    write("#extent", figures ? String(nest.sheets.length) : NONE);
  }
}

/** @returns {[text: string, tone: string]} */
function standing() {
  const { status, nest } = views;
  if (status.run?.stopping) return ["Stopping", ""];
  if (isRunning()) return [began === null ? "Loading the solver" : status.run?.stage || "Starting", "live"];
  if (nest.faults.length) return [counted(nest.faults.length, "fault"), "bad"];
  if (!nest.figures) return [NONE, ""];
  if (nest.figures.status === "incomplete") return ["Parts are missing", "poor"];
  // What is proved of sheets is their cost, and not that the remnant is the largest.
  const proved = views.setup.objective === "bins" ? "Valid, at the least cost" : "Proved optimal";
  if (nest.figures.status === "optimal") return [proved, "good"];
  return [nest.figures.byHand ? "Edited, and valid" : "Valid", "good"];
}

/** A step for each better layout. @param {Figures["curve"]} history */
function curve(history) {
  if (!history.length) return "";
  const end = isRunning() ? views.status.seconds : 1.1 * Math.max(...history.map(([seconds]) => seconds));
  const top = Math.max(...history.map(([, utilization]) => utilization));
  const span = Math.max(top - Math.min(...history.map(([, utilization]) => utilization)), LEAST_SPAN);
  const x = (/** @type {number} */ seconds) => Math.min(seconds / end, 1) * CURVE.width;
  const y = (/** @type {number} */ share) => CURVE.inset + ((top - share) / span) * (CURVE.height - 3 * CURVE.inset);
  const steps = history.map(([seconds, utilization]) => `H${x(seconds)}V${y(utilization)}`);
  return `M${x(history[0]?.[0] ?? 0)} ${CURVE.height}${steps.join("")}H${x(isRunning() ? elapsed() : end)}`;
}

function showProgress() {
  const { status, nest } = views;
  const [text, tone] = standing();
  write("#stage-name", began === null ? "Status" : `Stage, at ${Math.floor(elapsed())} of ${status.seconds} s`);
  write("#stage", text);
  element("#stage").className = tone;
  element("#progress").style.scale = `${elapsed() / status.seconds} 1`;
  const fresh = !isRunning() || status.run?.stage;
  const line = curve((fresh && nest.figures?.curve) || []);
  assign(graphic("#curve-line"), { d: line });
  assign(graphic("#curve-area"), { d: line && `${line}V${CURVE.height}Z` });
}

/** @type {unknown} */
let clocked;

watch(["status", "nest", "parts", "setup"], () => {
  const { run } = views.status;
  if (run !== clocked) began = typeof run?.elapsed === "number" ? performance.now() / 1000 - run.elapsed : null;
  clocked = run;
  clearInterval(ticker);
  if (run) ticker = setInterval(showProgress, 250);
  showFigures();
  showProgress();
});
