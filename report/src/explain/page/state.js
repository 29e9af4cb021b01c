// The record that the compiler wrote, and the view of it that the address names.

/**
 * @typedef {[line: number, text: number, isMissed: boolean]} Remark
 * @typedef {[id: number, label: number, idom: ?number, header: ?number, depth: number, runs: ?number]} BlockFacts
 * @typedef {number | string} Drawing The position of a picture, or why there is none.
 * @typedef {{drawing: Drawing, blocks: BlockFacts[], arcs: [kind: string, runs: ?number][]}} Graph
 * @typedef {{pass: string, group: string, follows: ?number, turn: ?number, lines: [text: number, line: number][],
 *            remarks: Remark[], graph: ?Graph}} Stage
 * @typedef {{caption: number, blocks: number[], line: number, drawing: ?Drawing, length: number,
 *            changes: [number, number[]][]}} Step
 * @typedef {{title: string, columns: string[], grows: boolean, legend: string, steps: Step[]}} Stepper
 * @typedef {{name: string, line: number, stages: Stage[], steppers: {drawing: Drawing, all: Stepper[]}}} Routine
 * @typedef {{verdict: string, account: string, omitted?: string, figures: [string, number, number][],
 *            unit: string, savings: [string, number][]}} Summary
 */

/**
 * The page for a bare graph has no summary and no stages.
 * @type {{source: string[], summary: ?Summary, functions: Routine[], graphs: string[], texts: string[]}}
 */
const record = JSON.parse(document.getElementById("record")?.textContent ?? "");

const TABS = ["Summary", "Passes", "Step through"];
const OVERLAYS = ["none", "execution counts", "dominators", "loops", "arc classes"];
const THEMES = ["auto", "light", "dark"];
const SIDES = ["diff", "before", "after", "side by side"];

const INITIAL = { tab: 0, fn: 0, stage: 0, side: 0, against: 0, overlay: 0, zoom: 0, algorithm: 0, step: 0, line: 0, theme: 0 };

/** @typedef {typeof INITIAL} State Every part is a position in a list. Line 0 is no line. */

/** @returns {State} The view that the address names, with anything out of range mended. */
function readState() {
  const given = new URLSearchParams(location.hash.slice(1));
  /** @type {(key: keyof State, count: number) => number} */
  const read = (key, count) => Math.max(0, Math.min(Math.trunc(Number(given.get(key))) || 0, count - 1));
  const fn = read("fn", record.functions.length);
  const routine = record.functions.at(fn);
  const algorithm = read("algorithm", routine?.steppers.all.length ?? 0);
  return {
    tab: record.summary ? read("tab", routine ? TABS.length : 1) : TABS.length - 1,
    fn,
    stage: read("stage", routine?.stages.length ?? 0),
    side: read("side", SIDES.length),
    against: read("against", (routine?.stages.length ?? 0) + 1),
    overlay: read("overlay", OVERLAYS.length),
    zoom: read("zoom", 2),
    algorithm,
    step: read("step", routine?.steppers.all.at(algorithm)?.steps.length ?? 0),
    line: read("line", record.source.length + 1),
    theme: read("theme", THEMES.length),
  };
}

/** @param {Partial<State>} change */
function update(change) {
  const parts = Object.entries({ ...readState(), ...change }).filter(([, value]) => value > 0);
  location.replace(`#${parts.map(([key, value]) => `${key}=${value}`).join("&")}`);
  render();
}
