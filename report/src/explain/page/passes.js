// One function's timeline: each stage's code, remarks and flow graph.

/**
 * @param {Routine} routine
 * @param {State} state
 * @returns {HTMLElement}
 */
function timeline(routine, state) {
  const entries = routine.stages.flatMap((stage, index) => {
    const growth = stage.rows.reduce((sum, [sign]) => sum + sign, 0);
    const change = element("small", {}, [growth === 0 ? "" : `${growth > 0 ? "+" : "−"}${Math.abs(growth)}`]);
    const entry = button(`stage-${index}`, [stage.pass, change], { stage: index }, index === state.stage);
    return routine.stages[index - 1]?.group === stage.group ? [entry] : [element("h3", {}, [stage.group]), entry];
  });
  return element("div", { id: "timeline", class: "timeline" }, entries);
}

/**
 * @param {Routine} routine
 * @param {State} state
 * @returns {HTMLElement[]}
 */
function passesView(routine, state) {
  const stage = routine.stages[state.stage];
  const hidden = [null, 1, -1][state.side];
  const lines = stage.rows
    .filter(([sign]) => sign !== hidden)
    .map(([sign, text, line]) => codeLine(["−", "", "+"][sign + 1], record.texts[text], line, ["removed", "", "added"][sign + 1]));
  const remarks = stage.remarks.map(([line, text, isMissed]) =>
    element("li", { "data-line": String(line) }, [`${isMissed ? "✗" : "✓"} line ${line}: ${record.texts[text]}`]),
  );
  const code = element("div", { class: "column" }, [
    element("div", { class: "bar" }, [element("strong", { id: "pass" }, [stage.pass]), choice("Show", "side", SIDES)]),
    remarks.length ? element("ul", { class: "remarks" }, remarks) : "",
    element("div", { id: "code", class: "pane", tabindex: "0" }, lines),
  ]);
  if (!stage.graph) return [timeline(routine, state), code];
  const controls = element("div", { class: "bar" }, [choice("Overlay", "overlay", OVERLAYS), zoomChoice()]);
  return [timeline(routine, state), code, element("div", { class: "column" }, [controls, ...overlaidGraph(stage.graph, state)])];
}
