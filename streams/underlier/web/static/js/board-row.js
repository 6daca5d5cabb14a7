// One row of the board. Its elements are made once and shown with whichever root is in sight.

import { sparkline } from "./chart.js";
import { h, set, svg } from "./dom.js";
import { feed } from "./feed.js";
import { age, rounded } from "./format.js";
import { hasLegs, verdict } from "./verdict.js";

export function makeRow(open) {
  const cells = {
    name: h("span.name"),
    was: h("span.mono.dim"),
    company: h("span.dim"),
    formula: h("span.formula"),
    price: h("span.live-figure"),
    trend: h("span", svg("svg", { viewBox: "0 0 96 20", "aria-hidden": true }, svg("polyline"))),
    state: h("span", h("span")),
    terms: h("span", h("span")),
    age: h("span.right.dim"),
    memo: h("span.right.dim"),
    remarks: h("span.warn"),
  };
  for (const cell of Object.values(cells)) cell.role = "gridcell";
  const element = h("div", { role: "row", onclick: () => open(element.index) }, Object.values(cells));
  return Object.assign(element, { cells });
}

export function paintRow(element, row) {
  const { cells } = element;
  const price = feed.prices[row.stream].get(row.root);
  const { state, figure, remarks } = verdict(row, price);
  const indicative = row.stream === "indicative";
  const text = (cell, value, title = value) => {
    set(cell, "textContent", value);
    set(cell, "title", title);
  };

  set(element, "className", `row ${row.stream} ${row.status}`);
  text(cells.name, row.root);
  text(cells.was, row.was);
  text(cells.company, row.company);
  text(cells.formula, row.formula);
  text(cells.price, figure ? `${indicative ? "≈" : ""}${rounded(figure)}` : "–", figure ?? "");
  label(cells.state.firstChild, state, true);
  const terms = indicative ? "indicative" : row.status === "retired" ? "" : row.status;
  label(cells.terms.firstChild, terms, indicative || terms === "provisional");
  text(cells.age, figure && hasLegs(price) ? age(feed.now() - price.ts) : "");
  text(cells.memo, String(row.memo ?? ""));
  text(cells.remarks, remarks.join("; "));

  const points = (figure && feed.sparks[row.stream].get(row.root)) || [];
  const line = sparkline(points, 96, 20);
  if (element.line !== line) cells.trend.querySelector("polyline").setAttribute("points", line);
  element.line = line;
  set(cells.trend, "className", points.at(-1) < points[0] ? "down" : "up");
  set(cells.price, "className", `live-figure ${state === "live" ? "" : "dim"}`);
}

function label(element, word, asTag) {
  set(element, "textContent", word);
  set(element, "className", asTag ? `tag ${word}` : "dim");
}
