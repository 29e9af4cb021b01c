// Steps through an algorithm by replaying the recorded changes to its table.

/**
 * @param {Step[]} steps
 * @returns {number[][]} The table after all of them.
 */
function replay(steps) {
  /** @type {number[][]} */
  const rows = [];
  for (const step of steps) {
    rows.length = step.length;
    for (const [index, cells] of step.changes) rows[index] = cells;
  }
  return rows;
}

/**
 * @param {string} before
 * @param {string} after
 * @returns {string} The members that a set gained and lost, or for any other cell, what it was.
 */
function difference(before, after) {
  const [old, now] = [before, after].map((text) => /^\{(.*)\}$/.exec(text)?.[1].split(", ").filter(Boolean));
  if (!old || !now) return `was ${before || "none"}`;
  const gained = now.filter((member) => !old.includes(member)).map((member) => `+${member}`);
  const lost = old.filter((member) => !now.includes(member)).map((member) => `−${member}`);
  return [...gained, ...lost].join(", ");
}

/**
 * @param {Stepper} stepper
 * @param {number} position
 * @returns {HTMLElement} The table at that step. A cell that just changed also shows how.
 */
function factTable(stepper, position) {
  const before = replay(stepper.steps.slice(0, Math.max(position, 1)));
  const rows = replay(stepper.steps.slice(0, position + 1)).map((row, index) => {
    const old = before.at(index)?.[0] === row[0] ? before[index] : null;
    const cells = row.map((text, column) => {
      if (old?.[column] === text) return element("td", {}, [record.texts[text]]);
      const was = old ? element("span", { class: "before" }, [difference(record.texts[old[column]], record.texts[text])]) : "";
      return element("td", { class: "changed" }, [record.texts[text], was]);
    });
    return element("tr", {}, cells);
  });
  return element("table", { class: "facts" }, [tableRow("th", stepper.columns), ...rows]);
}

/**
 * @param {Stepper} stepper
 * @param {number} position
 * @returns {HTMLElement} The steps so far. A state of several lines is shown only for the latest.
 */
function logTable(stepper, position) {
  const rows = replay(stepper.steps.slice(0, position + 1)).map((row, index, all) => {
    const isLatest = index === all.length - 1;
    const cells = row.map((text) => record.texts[text]).map((text) => (isLatest || !text.includes("\n") ? text : "…"));
    const node = tableRow("td", cells);
    node.classList.toggle("changed", isLatest);
    return node;
  });
  return element("table", { class: "facts log" }, [tableRow("th", stepper.columns), ...rows]);
}

/**
 * @param {Routine} routine
 * @param {State} state
 * @returns {HTMLElement[]}
 */
function stepperView(routine, state) {
  const { drawing, all } = routine.steppers;
  const stepper = all.at(state.algorithm);
  if (!stepper) return [drawingPane(drawing, state, [])];
  const [step, last] = [stepper.steps[state.step], stepper.steps.length - 1];
  const [back, forward] = [button("back", ["← Back"], { step: state.step - 1 }), button("forward", ["Next →"], { step: state.step + 1 })];
  [back.disabled, forward.disabled] = [state.step === 0, state.step === last];
  const slider = element("input", { id: "slider", type: "range", max: String(last), value: String(state.step), "aria-label": "Step" });
  slider.addEventListener("change", () => update({ step: slider.valueAsNumber }));
  const algorithms = choice("Algorithm", "algorithm", all.map(({ title }) => title), { step: 0 });
  const caption = `${step.line ? `Line ${step.line}: ` : ""}${record.texts[step.caption]}`;
  const table = (stepper.grows ? logTable : factTable)(stepper, state.step);
  const legend = stepper.legend ? element("pre", { class: "legend" }, [stepper.legend]) : "";
  const redrawn = stepper.steps.slice(0, state.step + 1).map((earlier) => earlier.drawing).filter((other) => other !== null);
  return [
    element("div", { class: "column wide" }, [
      element("div", { class: "bar" }, [algorithms, back, forward, slider, `${state.step} of ${last}`]),
      element("p", { id: "caption", class: "caption", role: "status" }, [caption]),
      element("div", { id: "table", class: "pane", tabindex: "0" }, [table, legend]),
    ]),
    element("div", { class: "column" }, [element("div", { class: "bar" }, [zoomChoice()]), drawingPane(redrawn.at(-1) ?? drawing, state, step.blocks)]),
  ];
}
