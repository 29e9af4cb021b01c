// Draws the view that the address names, and turns keys and clicks into new addresses.

/** @type {(id: string, children: Node[]) => void} */
const fill = (id, children) => document.getElementById(id)?.replaceChildren(...children);

/** The function that the source pane was last scrolled to. */
let shownFunction = -1;

function render() {
  const state = readState();
  const focused = document.activeElement?.id;
  const scrolled = [...document.querySelectorAll(".pane, .timeline")].map(({ id, scrollTop, scrollLeft }) => ({ id, top: scrollTop, left: scrollLeft }));
  const routine = record.functions.at(state.fn);
  const names = record.functions.map(({ name }) => name);
  document.documentElement.dataset.theme = THEMES[state.theme];
  if (record.summary) fill("tabs", TABS.map((name, tab) => button(`tab-${tab}`, [name], { tab }, tab === state.tab)));
  fill("choices", [choice("Function", "fn", names, { stage: 0, against: 0, step: 0, tab: state.tab || 1 }), choice("Theme", "theme", THEMES)]);
  fill("view", !routine || state.tab === 0 ? summaryView() : (state.tab === 1 ? passesView : stepperView)(routine, state));

  for (const { id, top, left } of scrolled) document.getElementById(id)?.scrollTo({ top, left });
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  for (const node of document.querySelectorAll(".selected")) node.classList.remove("selected");
  for (const node of document.querySelectorAll(`[data-line="${state.line}"]`)) node.classList.add("selected");
  if (!reveal("#source .selected") && state.fn !== shownFunction) reveal(`#source [data-line="${routine?.line}"]`);
  shownFunction = state.fn;
  reveal("#timeline [aria-current=true]");
  reveal("#table .changed");
  reveal("#drawing .marked");
  if (!reveal("#code .selected") && state.line === 0) reveal("#code .added, #code .removed");
}

/**
 * Scrolls to the first match, unless one is in sight already.
 * @param {string} selector
 * @returns {boolean} Whether there is any.
 */
function reveal(selector) {
  const nodes = [...document.querySelectorAll(selector)];
  const pane = nodes.at(0)?.closest(".pane, .timeline, #source");
  if (!pane) return false;
  const { top, bottom } = pane.getBoundingClientRect();
  const places = nodes.map((node) => node.getBoundingClientRect());
  if (!places.some((place) => place.top >= top && place.bottom <= bottom)) pane.scrollBy({ top: places[0].top - top - (bottom - top) / 4 });
  return true;
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const isInControl = event.target instanceof HTMLSelectElement || event.target instanceof HTMLInputElement;
  if (event.ctrlKey || event.metaKey || event.altKey || isInControl) return;
  const state = readState();
  const position = state.tab === 2 ? "step" : "stage";
  /** @type {Record<string, Partial<State>>} */
  const keys = {
    1: { tab: 0 },
    2: { tab: 1 },
    3: { tab: 2 },
    ArrowLeft: { [position]: state[position] - 1 },
    ArrowRight: { [position]: state[position] + 1 },
    j: { line: state.line + 1 },
    k: { line: state.line - 1 },
    Escape: { line: 0 },
    f: { fn: (state.fn + 1) % record.functions.length, stage: 0, against: 0, step: 0 },
    a: { algorithm: (state.algorithm + 1) % (record.functions.at(state.fn)?.steppers.all.length || 1), step: 0 },
    o: { overlay: (state.overlay + 1) % OVERLAYS.length },
    t: { theme: (state.theme + 1) % THEMES.length },
  };
  if (!Object.hasOwn(keys, event.key)) return;
  event.preventDefault();
  update(keys[event.key]);
}

/** @param {MouseEvent} event */
function onClick(event) {
  const line = Number(event.target instanceof Element && event.target.closest("[data-line]")?.getAttribute("data-line"));
  if (line) update({ line: line === readState().line ? 0 : line });
}

document.getElementById("source")?.append(element("div", {}, record.source.map((text, index) => codeLine(String(index + 1), text, index + 1))));
document.addEventListener("keydown", onKey);
document.addEventListener("click", onClick);
window.addEventListener("hashchange", render);
render();
