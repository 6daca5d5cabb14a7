// One row of the board. Its elements are made once and shown with whichever root is in sight.

import { sparkline } from "./chart.js";
import { h, set, svg } from "./dom.js";
import { feed } from "./feed.js";
import { age, rounded } from "./format.js";
import { hasLegs, verdict } from "./verdict.js";

// Each column's class, and its heading.
const COLUMNS = Object.entries({
  name: "Root",
  was: "Was",
  company: "Company",
  formula: "Formula",
  bid: "Bid",
  ask: "Ask",
  price: "Price",
  trend: "Trend",
  state: "State",
  terms: "Terms",
  age: "Age",
  "memo-number": "Memo",
  remarks: "Remarks",
});

export function headRow() {
  const cells = COLUMNS.map(([name, text]) => h(`span.${name}`, { role: "columnheader" }, text));
  return h("div.row.head.caption", { role: "row", "aria-rowindex": 1 }, cells);
}

export function makeRow(open) {
  const cells = Object.fromEntries(
    COLUMNS.map(([name]) => [name, h(`span.${name}`, { role: "gridcell" })]),
  );
  for (const cell of [cells.bid, cells.ask]) cell.classList.add("live-figure");
  for (const cell of [cells.state, cells.terms]) cell.append(h("span"));
  cells.trend.append(svg("svg", { viewBox: "0 0 96 20", "aria-hidden": true }, svg("polyline")));
  const element = h("div", { role: "row", onclick: () => open(element.index) }, Object.values(cells));
  return Object.assign(element, { cells });
}

export function paintRow(element, row) {
  const { cells } = element;
  const price = feed.prices[row.stream].get(row.root);
  const { state, figure, remarks, doubts, troubled } = verdict(row, price);
  const indicative = row.stream === "indicative";
  const text = (cell, value, title = value) => {
    set(cell, "textContent", value);
    set(cell, "title", title);
  };

  set(element, "className", `row ${row.stream} ${row.status} ${troubled ? "remarked" : ""}`);
  text(cells.name, row.root, remarks.join("; "));
  text(cells.was, row.was);
  text(cells.company, row.company);
  text(cells.formula, row.formula);
  for (const side of ["bid", "ask"]) text(cells[side], figure && price[side] ? rounded(price[side]) : "");
  text(cells.price, figure ? `${indicative ? "≈" : ""}${rounded(figure)}` : "–", figure ?? "");
  label(cells.state.firstChild, state, true);
  const terms = indicative ? "indicative" : row.status === "retired" ? "" : row.status;
  label(cells.terms.firstChild, terms, indicative || terms === "provisional");
  text(cells.age, figure && hasLegs(price) ? age(feed.now() - price.ts) : "");
  text(cells["memo-number"], String(row.memo ?? ""));
  text(cells.remarks, remarks.join("; "), [remarks.join("; "), ...doubts.map((doubt) => doubt.message)].join("\n"));

  const points = (figure && feed.sparks[row.stream].get(row.root)) || [];
  const line = sparkline(points, 96, 20);
  if (element.line !== line) cells.trend.querySelector("polyline").setAttribute("points", line);
  element.line = line;
  const move = points.at(-1) - points[0];
  set(cells.trend, "className", `trend ${move > 0 ? "up" : move < 0 ? "down" : "dim"}`);
  set(cells.price, "className", `price ${figure ? "live-figure" : ""} ${state === "live" ? "" : "dim"}`);
}

function label(element, word, asTag) {
  set(element, "textContent", word);
  set(element, "className", asTag ? `tag ${word}` : "dim");
}
