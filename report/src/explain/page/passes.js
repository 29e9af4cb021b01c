// One function's timeline: each stage's code, remarks and flow graph.

/**
 * @param {Stage} stage
 * @returns {number} The figure that the summary gives for its pass, or 0 if it gives none.
 */
function savedBy({ pass, turn }) {
  const savings = record.summary?.savings.filter(([name]) => name === pass) ?? [];
  return turn === null ? 0 : (savings.at(turn)?.[1] ?? 0);
}

/**
 * @param {Routine} routine
 * @param {State} state
 * @returns {HTMLElement}
 */
function timeline(routine, state) {
  const title = `Saved in the whole program, in ${record.summary?.unit}`;
  const entries = routine.stages.flatMap((stage, index) => {
    const saved = element("small", { title }, [savedBy(stage) === 0 ? "" : grouped(savedBy(stage))]);
    const entry = button(`stage-${index}`, [stage.pass, saved], { stage: index }, index === state.stage);
    if (routine.stages[index - 1]?.group === stage.group) return [entry];
    const hasFigures = routine.stages.some((other) => other.group === stage.group && savedBy(other) !== 0);
    return [element("h3", {}, [stage.group, element("small", { title }, [hasFigures ? "saved" : ""])]), entry];
  });
  return element("div", { id: "timeline", class: "timeline" }, entries);
}

/**
 * @param {?DiffLine} side
 * @param {string} sign
 * @returns {HTMLElement}
 */
function diffLine(side, sign) {
  const kind = { "−": "removed", "+": "added" }[sign] ?? "";
  if (!side) return codeLine("", "", 0, "absent");
  return codeLine(sign, side.text, side.line, side.marked.size > 0 ? `${kind} edited` : kind, side.marked);
}

/**
 * @param {DiffRow[]} rows
 * @param {string} side One of `SIDES`.
 * @returns {HTMLElement[]}
 */
function diffLines(rows, side) {
  return rows.flatMap(({ before, after, isSame }) => {
    const [left, right] = [() => diffLine(before, isSame ? "" : "−"), () => diffLine(after, isSame ? "" : "+")];
    if (side === "side by side") return [left(), right()];
    const showsBefore = before && (side === "before" || (side === "diff" && !isSame));
    return [...(showsBefore ? [left()] : []), ...(after && side !== "before" ? [right()] : [])];
  });
}

/**
 * @param {Routine} routine
 * @param {State} state
 * @returns {HTMLElement[]}
 */
function passesView(routine, state) {
  const stage = routine.stages[state.stage];
  const other = routine.stages[state.against > 0 ? state.against - 1 : (stage.follows ?? state.stage)];
  const side = SIDES[state.side];
  const isSplit = side === "side by side";
  const headings = isSplit ? [other, stage].map(({ pass }) => element("h4", {}, [pass])) : [];
  const lines = diffLines(compareStages(other, stage), side);
  const remarks = stage.remarks.map(([line, text, isMissed]) =>
    element("li", { "data-line": String(line) }, [`${isMissed ? "✗" : "✓"} line ${line}: ${record.texts[text]}`]),
  );
  const others = ["the stage before", ...routine.stages.map(({ pass }, index) => `${index}. ${pass}`)];
  const code = element("div", { class: "column" }, [
    element("div", { class: "bar" }, [element("strong", { id: "pass" }, [stage.pass]), choice("Show", "side", SIDES), choice("Against", "against", others)]),
    remarks.length ? element("ul", { class: "remarks" }, remarks) : "",
    element("div", { id: "code", class: isSplit ? "pane split" : "pane", tabindex: "0" }, [...headings, ...lines]),
  ]);
  if (!stage.graph || isSplit) return [timeline(routine, state), code];
  const controls = element("div", { class: "bar" }, [choice("Overlay", "overlay", OVERLAYS), zoomChoice()]);
  return [timeline(routine, state), code, element("div", { class: "column" }, [controls, ...overlaidGraph(stage.graph, state)])];
}
