// Flow graphs, and the overlays on them.

/** @type {Record<string, string>} */
const ARC_STROKES = { tree: "solid", back: "dashed", forward: "dotted", cross: "dotted" };

/** @type {(number: number) => string} */
const compact = (number) => number.toLocaleString("en", { notation: number < 1e6 ? "standard" : "compact" });

/**
 * @param {Drawing} drawing
 * @param {State} state
 * @param {number[]} marked The blocks to draw with a thick border.
 * @returns {HTMLElement}
 */
function drawingPane(drawing, state, marked) {
  const pane = element("div", { id: "drawing", class: `pane drawing ${state.zoom ? "" : "fitted"}`, tabindex: "0" });
  if (typeof drawing === "string") {
    pane.append(note(drawing));
  } else {
    // The compiler wrote this SVG, with all program text in it escaped.
    pane.innerHTML = record.graphs[drawing];
    for (const id of marked) pane.querySelector(`[data-block="${id}"]`)?.classList.add("marked");
  }
  return pane;
}

/**
 * @param {Graph} graph
 * @param {State} state
 * @returns {HTMLElement[]}
 */
function overlaidGraph(graph, state) {
  const overlay = OVERLAYS[state.overlay];
  const headers = graph.blocks.filter(([id, , , header]) => id === header).map(([id]) => id);
  const pane = drawingPane(graph.drawing, state, overlay === "loops" ? headers : []);
  const labels = new Map(graph.blocks.map(([id, label]) => [id, record.texts[label]]));
  for (const [id, , idom, , depth, runs] of graph.blocks) {
    /** @type {Record<string, string | false>} */
    const badges = {
      "execution counts": runs !== null && `×${compact(runs)}`,
      dominators: idom !== null && `↑${labels.get(idom)?.slice(-12)}`,
      loops: depth > 0 && `depth ${depth}`,
    };
    pane.querySelector(`[data-block="${id}"] .badge`)?.append(badges[overlay] || "");
  }
  pane.querySelectorAll(".arc").forEach((arc, index) => {
    const [kind, runs] = graph.arcs[index];
    if (overlay === "arc classes" || (overlay === "loops" && kind === "back")) arc.classList.add(ARC_STROKES[kind]);
    if (overlay === "arc classes" && kind !== "tree") arc.querySelector("text")?.append(kind);
    if (overlay === "execution counts" && runs !== null) arc.querySelector("text")?.append(compact(runs));
  });
  /** @type {Record<string, string>} */
  const legends = {
    "execution counts": graph.blocks[0][5] === null ? "This stage was not run." : "How often each block and arc ran.",
    dominators: "↑ names each block's immediate dominator.",
    loops: "Headers have a thick border, and back arcs are dashed.",
    "arc classes": "Unlabelled arcs are tree arcs.",
  };
  return overlay in legends ? [note(legends[overlay]), pane] : [pane];
}

/** @returns {HTMLElement} */
const zoomChoice = () => choice("Size", "zoom", ["fit", "full"]);
