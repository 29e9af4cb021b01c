// The summary: the verdict, the figures, and the chart of what each pass saved.

const LAYOUT = "(final layout)";
const LAYOUT_NOTE =
  "Every pipeline ends by ordering the blocks so that most jumps become falling through, which is free. " +
  "The row “block layout alone” is what that saves with no other pass. It is part of every later count, " +
  "so a pass such as rotate gets no credit for a jump that the layout would have removed anyway.";

/** @returns {HTMLElement[]} */
function summaryView() {
  if (!record.summary) return [];
  const { verdict, account, omitted, figures, unit, savings } = record.summary;
  /** @type {Record<string, string>} */
  const headings = { agree: "✓ The runs agree", differ: "✗ The runs differ", unknown: "? The runs were cut short", "not run": "Not run" };
  const rows = figures.map(([name, before, after]) =>
    tableRow("td", [name, grouped(before), grouped(after), before > 0 ? (after / before).toFixed(2) : "-"]),
  );
  const largest = Math.max(1, ...savings.map(([, saved]) => Math.abs(saved)));
  const bars = savings.filter(([, saved]) => saved !== 0).map(([pass, saved]) => {
    const bar = element("div", { class: saved < 0 ? "saving loss" : "saving", style: `width: ${(100 * Math.abs(saved)) / largest}%` });
    return tableRow("td", [pass === LAYOUT ? "block layout alone" : pass, grouped(saved), bar]);
  });
  const legend = "Each count is taken as if the pipeline ended there. A hatched bar is a cost, which a later pass may repay.";
  return [
    element("div", { id: "summary", class: "pane summary", tabindex: "0" }, [
      element("h2", {}, [headings[verdict]]),
      element("pre", {}, [account]),
      omitted ? element("p", {}, [omitted]) : "",
      element("table", {}, [tableRow("th", ["", "before", "after", "ratio"]), ...rows]),
      element("h2", {}, [`What each pass saved, in ${unit}`]),
      element("p", {}, [bars.length ? legend : "No pass changed the count."]),
      element("table", { class: "chart" }, bars),
      savings.some(([pass, saved]) => pass === LAYOUT && saved !== 0) ? element("p", {}, [LAYOUT_NOTE]) : "",
    ]),
  ];
}
