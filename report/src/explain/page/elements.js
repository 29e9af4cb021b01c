// Building blocks of the page. Text from the program only ever becomes text nodes.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
function element(tag, attributes = {}, children = []) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children) node.append(child);
  return node;
}

/**
 * @param {string} id Lets the button keep the focus when the page is drawn again.
 * @param {(Node | string)[]} content
 * @param {Partial<State>} change
 * @param {boolean} isCurrent
 * @returns {HTMLButtonElement}
 */
function button(id, content, change, isCurrent = false) {
  const node = element("button", { id, "aria-current": String(isCurrent) }, content);
  node.addEventListener("click", () => update(change));
  return node;
}

/**
 * @param {string} label
 * @param {keyof State} key
 * @param {string[]} names
 * @param {Partial<State>} resets What else changes with it.
 * @returns {HTMLElement}
 */
function choice(label, key, names, resets = {}) {
  const select = element("select", { id: key }, names.map((name) => element("option", {}, [name])));
  select.selectedIndex = readState()[key];
  select.addEventListener("change", () => update({ ...resets, [key]: select.selectedIndex }));
  return element("label", {}, [`${label} `, select]);
}

/**
 * @param {string} gutter
 * @param {string} text
 * @param {number} line The source line that it stands for, or 0.
 * @param {string} kind
 * @param {Set<number>} marked The positions of the tokens to mark as changed.
 * @returns {HTMLElement}
 */
function codeLine(gutter, text, line, kind = "", marked = new Set()) {
  const node = element("div", { class: `line ${kind}` }, [element("span", { class: "gutter" }, [gutter]), ...coloured(text, marked)]);
  if (line > 0) node.dataset.line = String(line);
  return node;
}

/** @type {(tag: "th" | "td", cells: (Node | string)[]) => HTMLElement} */
const tableRow = (tag, cells) => element("tr", {}, cells.map((cell) => element(tag, {}, [cell])));

/** @type {(text: string) => HTMLElement} */
const note = (text) => element("p", { class: "note" }, [text]);

/** @type {(number: number) => string} */
const grouped = (number) => number.toLocaleString("en");
