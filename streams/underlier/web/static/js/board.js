// Every root. Only the rows in sight exist, so the cost does not grow with the book.

import { sparkline } from "./chart.js";
import { bound, h, tag } from "./dom.js";
import { feed } from "./feed.js";
import { age, forPage, priceText, sourceWords } from "./format.js";
import { afterDrawing, focusOn, redraw } from "./state.js";
import { hasLegs, verdict } from "./verdict.js";

const ROW_PX = 26;
const SPARE_ROWS = 8;
const FILTERS = {
  All: () => true,
  Firm: (row) => row.stream === "firm",
  Indicative: (row) => row.stream === "indicative",
  "Need attention": (row) => verdict(row).troubled,
};
// Each column's class, and its heading.
const COLUMNS = {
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
  "memo-number": "Source",
  remarks: "Remarks",
};
// The selection is a root and not a place, so that Enter opens what was chosen as others come and go.
const state = { query: "", filter: "All", selected: null, scroll: 0 };
let rows = [];
let searched = {};

const grid = () => document.querySelector(".grid");
const keyOf = (row) => row && `${row.root} ${row.stream}`;
const selectedAt = () => Math.max(0, rows.findIndex((row) => keyOf(row) === state.selected));

export function enter() {
  focusOn(".grid");
  afterDrawing(() => (grid().scrollTop = state.scroll));
}

function narrow(change) {
  Object.assign(state, change, { selected: null, scroll: 0 });
  grid().scrollTop = 0;
  redraw();
}

/** The rows that match, best first. A root that is yet to start, or long gone, is there only when asked for. */
function search(book, text) {
  if (searched.book === book && searched.text === text) return searched.matches;
  const query = text.toUpperCase().replaceAll("#", "").trim();
  // A short symbol such as PK is also part of many other symbols and names.
  const names = (row) => query && [...row.aliases, ...row.formula.split(/ ?[()+] ?/)].includes(query);
  const kind = (row) => (row.status === "retired" ? 2 : row.stream === "firm" ? 0 : 1);
  const rank = (row) => (row.root === query ? 0 : names(row) ? 3 : 6) + kind(row);
  const matches = (book?.rows ?? [])
    .filter((row) => {
      const known = [row.root, row.company, row.formula, ...row.aliases].join(" ").toUpperCase();
      return query ? query.split(/\s+/).every((word) => known.includes(word)) : row.stream !== "upcoming" && !row.gone;
    })
    .map((row) => [rank(row), row])
    .sort(([a], [b]) => a - b)
    .map(([, row]) => row);
  searched = { book, text, matches };
  return matches;
}

export function view() {
  const matches = search(feed.book, state.query);
  const filters = Object.entries(FILTERS).map(([filter, passes]) => {
    const passing = matches.filter(passes);
    if (filter === state.filter) rows = passing;
    const attributes = { "aria-pressed": filter === state.filter, onclick: () => narrow({ filter }) };
    return h("button.quiet", attributes, filter, h("b", passing.length.toLocaleString("en-US")));
  });
  const first = Math.max(0, Math.floor(state.scroll / ROW_PX) - SPARE_ROWS);
  const inSight = rows.slice(first, first + Math.ceil(innerHeight / ROW_PX) + 2 * SPARE_ROWS);
  const selected = selectedAt();
  const remarked = matches.some((row) => verdict(row).remarks.length);
  const none = feed.book?.rows.length
    ? "No root matches."
    : "No roots yet. Drop a memo or OCC's report under Read a memo, or start with: underlier up --occ";
  const key = (name) => h("kbd", name);
  const headings = Object.entries(COLUMNS).map(([name, text]) => h(`span.${name}`, { role: "columnheader" }, text));
  return h(
    "div.board",
    feed.status.simulated && h("div.story", feed.status.story.map((line) => h("p", line))),
    h(
      "div.toolbar",
      h("input", {
        ...bound(state, "query"),
        oninput: ({ target }) => narrow({ query: target.value }),
        type: "search",
        id: "search",
        placeholder: "Search by root, leg, company or memo number",
        "aria-label": "Search",
        autocomplete: "off",
        spellcheck: false,
      }),
      filters,
      h("span.hint", key("/"), " search  ", key("↑"), key("↓"), " move  ", key("↵"), " open"),
      remarked && h("span.legend.dim", h("b.warn", "!"), " needs attention: open the root to see why"),
    ),
    h(
      `div.grid.${remarked ? "remarked" : ""}`,
      {
        role: "grid",
        "aria-label": "Prices",
        "aria-rowcount": rows.length + 1,
        "aria-activedescendant": `row-${selected}`,
        tabindex: 0,
        onscroll: ({ target }) => (state.scroll = target.scrollTop),
      },
      h("div.row.head.caption", { role: "row", "aria-rowindex": 1 }, headings),
      h(
        "div.rows",
        { role: "rowgroup", style: { height: rows.length * ROW_PX } },
        inSight.map((row, i) => boardRow(row, first + i, first + i === selected)),
      ),
      !rows.length && h("p.empty", feed.book ? none : "Loading…"),
    ),
  );
}

function boardRow(row, index, selected) {
  const { state: word, price, figure, remarks, doubts, troubled } = verdict(row);
  const indicative = row.stream === "indicative";
  const terms = indicative ? "indicative" : row.status === "retired" ? "" : row.status;
  const points = (figure && feed.sparks[row.stream].get(row.root)) || [];
  const move = points.at(-1) - points[0];
  const cell = (kind, content, title = content) => h(`span.${kind}`, { role: "gridcell", title }, content);
  const side = (name) => cell(`${name}.live-figure`, figure && price[name] ? priceText(price[name]) : "");
  const said = remarks.join("; ");
  return h(
    `div.row.${row.stream}.${row.status}.${troubled ? "remarked" : ""}`,
    {
      key: keyOf(row),
      id: `row-${index}`,
      role: "row",
      "aria-rowindex": index + 2,
      "aria-selected": selected,
      style: { top: index * ROW_PX },
      onclick: () => getSelection().isCollapsed && open(row),
    },
    cell("name", row.root, said),
    cell("was", row.was),
    cell("company", row.company),
    cell("formula", row.formula),
    side("bid"),
    side("ask"),
    cell(
      `price.${figure ? "live-figure" : ""}.${word === "live" ? "" : "dim"}`,
      figure ? `${indicative ? "≈" : ""}${priceText(figure)}` : "–",
      figure,
    ),
    cell(`trend.${move > 0 ? "up" : move < 0 ? "down" : "dim"}`, sparkline(points), null),
    cell("state", tag(word), null),
    cell("terms", indicative || terms === "provisional" ? tag(terms) : h("span.dim", terms), null),
    cell("age", figure && hasLegs(price) ? age(feed.now() - price.ts) : ""),
    cell("memo-number", row.source || (row.memo ? `#${row.memo}` : ""), row.source && sourceWords(row.source)),
    cell("remarks", said, [said, ...doubts.map((doubt) => forPage(doubt.message))].join("\n")),
  );
}

function open(row) {
  state.selected = keyOf(row);
  if (row) location.hash = `#/roots/${row.root}`;
}

export function onkey({ key, target }) {
  const searching = target.id === "search";
  const { clientHeight, scrollTop } = grid();
  const page = Math.floor(clientHeight / ROW_PX) - 1;
  const moves = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page };
  if (!searching) Object.assign(moves, { j: 1, k: -1, End: 1e9, Home: -1e9 });
  if (key === "Enter" && !target.matches("a, button")) {
    open(rows[selectedAt()]);
  } else if (key === "Escape") {
    if (state.query) narrow({ query: "" });
    focusOn(".grid");
  } else if (moves[key]) {
    const index = Math.max(0, Math.min(selectedAt() + moves[key], rows.length - 1));
    const top = index * ROW_PX;
    state.selected = keyOf(rows[index]);
    grid().scrollTop = state.scroll = Math.min(top, Math.max(scrollTop, top + 2 * ROW_PX - clientHeight));
    focusOn(searching ? "#search" : ".grid");
  } else return false;
  return true;
}
