// Every root. Only the rows in sight exist, so the cost does not grow with the book.

import { headRow, makeRow, paintRow } from "./board-row.js";
import { fill, h, set } from "./dom.js";
import { feed } from "./feed.js";
import { verdict } from "./verdict.js";

const ROW_PX = 26;
const SPARE_ROWS = 8;
const FILTERS = {
  All: () => true,
  Firm: (row) => row.stream === "firm",
  Indicative: (row) => row.stream === "indicative",
  "Need attention": (row) => verdict(row, feed.prices[row.stream].get(row.root)).troubled,
};
// Kept between visits, so that coming back from a root loses nothing.
const kept = { query: "", filter: "All", selected: 0, scroll: 0 };

export function board(main, _, signal) {
  let found = [];
  let rows = [];
  let frame = 0;
  const spare = [];

  const search = h("input", {
    type: "search",
    id: "search",
    value: kept.query,
    placeholder: "Search by root, leg, company or memo number",
    "aria-label": "Search",
    autocomplete: "off",
    spellcheck: "false",
    oninput: () => narrow({ query: search.value }),
  });
  const filters = Object.keys(FILTERS).map((name) =>
    h("button.quiet", { name, onclick: () => narrow({ filter: name }) }, name, h("b")),
  );
  const body = h("div.rows", { role: "rowgroup" });
  const empty = h("p.empty");
  const grid = h(
    "div.grid",
    { role: "grid", "aria-label": "Prices", tabindex: 0, onscroll },
    headRow(),
    body,
    empty,
  );
  const key = (name) => h("kbd", name);
  const hint = h("span.hint", key("/"), " search  ", key("↑"), key("↓"), " move  ", key("↵"), " open");
  fill(main, h("div.board", { onkeydown }, h("div.toolbar", search, filters, hint), grid));

  function narrow(change) {
    Object.assign(kept, change, { selected: 0 });
    rows = [];
    grid.scrollTop = 0;
    find();
  }

  function find() {
    const query = kept.query.toUpperCase().replaceAll("#", "").trim();
    // A short symbol such as PK is also part of many other symbols and names.
    const names = (row) => query && [row.was, ...row.formula.split(/ ?[()+] ?/)].includes(query);
    const kind = (row) => (row.status === "retired" ? 2 : row.stream === "firm" ? 0 : 1);
    const rank = (row) => (row.root === query ? 0 : names(row) ? 3 : 6) + kind(row);
    const wanted = query.split(/\s+/);
    found = (feed.book?.rows ?? []).filter((row) => {
      const text = [row.root, row.was, row.company, row.formula, row.memo].join(" ").toUpperCase();
      return wanted.every((word) => text.includes(word));
    });
    const ranks = new Map(found.map((row) => [row, rank(row)]));
    found.sort((a, b) => ranks.get(a) - ranks.get(b));
    paint();
  }

  function onscroll() {
    kept.scroll = grid.scrollTop;
    arrange();
  }

  function repaint() {
    frame ||= requestAnimationFrame(paint);
  }

  function paint() {
    frame = 0;
    if (signal.aborted) return;
    const chosen = rows[kept.selected];
    for (const button of filters) {
      const passing = found.filter(FILTERS[button.name]);
      if (button.name === kept.filter) rows = passing;
      set(button, "ariaPressed", String(button.name === kept.filter));
      set(button.lastChild, "textContent", passing.length.toLocaleString("en-US"));
    }
    const remarked = (row) => verdict(row, feed.prices[row.stream].get(row.root)).remarks.length;
    grid.classList.toggle("remarked", found.some(remarked));
    // The selection stays on its root as others come and go, so that Enter opens what was chosen.
    const at = rows.findIndex((row) => row.root === chosen?.root && row.stream === chosen.stream);
    set(body.style, "height", `${rows.length * ROW_PX}px`);
    set(grid, "ariaRowCount", String(rows.length + 1));
    const none = feed.book?.rows.length
      ? "No root matches."
      : "No roots yet. Drop a memo or OCC's report under Read a memo, or start with: underlier up --occ";
    set(empty, "textContent", rows.length ? "" : feed.book ? none : "Loading…");
    select(at >= 0 ? at : kept.selected);
    arrange();
    for (const element of body.children) paintRow(element, rows[element.index]);
  }

  /** Makes the rows that came into sight, and leaves alone those that stayed. */
  function arrange() {
    const first = Math.max(0, Math.floor(grid.scrollTop / ROW_PX) - SPARE_ROWS);
    const end = Math.min(rows.length, first + Math.ceil(grid.clientHeight / ROW_PX) + 2 * SPARE_ROWS);
    for (const element of [...body.children]) {
      if (element.index < first || element.index >= end) spare.push(body.removeChild(element));
    }
    let next = body.firstChild;
    for (let index = first; index < end; index++) {
      if (next?.index === index) {
        next = next.nextSibling;
        continue;
      }
      const element = Object.assign(spare.pop() ?? makeRow(open), {
        index,
        id: `row-${index}`,
        ariaRowIndex: String(index + 2),
        ariaSelected: String(index === kept.selected),
      });
      element.style.top = `${index * ROW_PX}px`;
      paintRow(element, rows[index]);
      body.insertBefore(element, next);
    }
  }

  function select(index) {
    kept.selected = Math.max(0, Math.min(index, rows.length - 1));
    for (const row of body.children) set(row, "ariaSelected", String(row.index === kept.selected));
    grid.setAttribute("aria-activedescendant", `row-${kept.selected}`);
  }

  function open(index) {
    kept.selected = index;
    if (rows[index]) location.hash = `#/roots/${rows[index].root}`;
  }

  function onkeydown(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const page = Math.floor(grid.clientHeight / ROW_PX) - 1;
    const moves = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page };
    if (event.target !== search) Object.assign(moves, { j: 1, k: -1, End: 1e9, Home: -1e9 });
    if (event.key === "Enter" && !filters.includes(event.target)) return open(kept.selected);
    if (event.key === "Escape") return grid.focus();
    if (!moves[event.key]) return;
    event.preventDefault();
    select(kept.selected + moves[event.key]);
    const top = kept.selected * ROW_PX;
    grid.scrollTop = Math.min(top, Math.max(grid.scrollTop, top + 2 * ROW_PX - grid.clientHeight));
    arrange();
  }

  feed.addEventListener("book", find, { signal });
  feed.addEventListener("tick", repaint, { signal });
  addEventListener("resize", repaint, { signal });
  find();
  grid.scrollTop = kept.scroll;
  grid.focus();
}
