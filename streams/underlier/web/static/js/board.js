// Every root. Only the rows in sight exist, so the cost does not grow with the book.

import { makeRow, paintRow } from "./board-row.js";
import { fill, h, set } from "./dom.js";
import { feed } from "./feed.js";
import { verdict } from "./verdict.js";

const ROW_PX = 30;
const HEADINGS = "Root,Was,Company,Formula,Price,Trend,State,Terms,Age,Memo,Remarks".split(",");
const FILTERS = {
  All: () => true,
  Firm: (row) => row.stream === "firm",
  Indicative: (row) => row.stream === "indicative",
  "Need attention": (row) => verdict(row, feed.prices[row.stream].get(row.root)).remarks.length,
};
// Kept between visits, so that coming back from a root loses nothing.
const kept = { query: "", filter: "All", selected: 0, scroll: 0 };

export function board(main, _, signal) {
  let found = [];
  let rows = [];
  let frame = 0;
  const pool = [];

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
  const heading = (text) =>
    h(/Price|Age|Memo/.test(text) ? "span.right" : "span", { role: "columnheader" }, text);
  const body = h("div.rows", { role: "rowgroup" });
  const empty = h("p.empty");
  const grid = h(
    "div.grid",
    { role: "grid", "aria-label": "Prices", tabindex: 0, onscroll: repaint },
    h("div.row.head.caption", { role: "row", "aria-rowindex": 1 }, HEADINGS.map(heading)),
    body,
    empty,
  );
  const key = (name) => h("kbd", name);
  const hint = h("span.hint", key("/"), " search  ", key("↑"), key("↓"), " move  ", key("↵"), " open");
  fill(main, h("div.board", { onkeydown }, h("div.toolbar", search, filters, hint), grid));

  function narrow(change) {
    Object.assign(kept, change, { selected: 0 });
    grid.scrollTop = 0;
    find();
  }

  function find() {
    const query = kept.query.toUpperCase().replaceAll("#", "").trim();
    const rank = (row) =>
      row.root === query ? 0 : row.status === "retired" ? 3 : row.stream === "firm" ? 1 : 2;
    const wanted = query.split(/\s+/);
    found = (feed.book?.rows ?? []).filter((row) => {
      const text = [row.root, row.was, row.company, row.formula, row.memo].join(" ").toUpperCase();
      return wanted.every((word) => text.includes(word));
    });
    found.sort((a, b) => rank(a) - rank(b));
    paint();
  }

  function repaint() {
    frame ||= requestAnimationFrame(paint);
  }

  function paint() {
    frame = 0;
    if (signal.aborted) return;
    for (const button of filters) {
      const passing = found.filter(FILTERS[button.name]);
      if (button.name === kept.filter) rows = passing;
      if (button.name === "Need attention") grid.classList.toggle("remarked", passing.length > 0);
      set(button, "ariaPressed", String(button.name === kept.filter));
      set(button.lastChild, "textContent", passing.length.toLocaleString("en-US"));
    }
    kept.selected = Math.max(0, Math.min(kept.selected, rows.length - 1));
    set(body.style, "height", `${rows.length * ROW_PX}px`);
    set(grid, "ariaRowCount", String(rows.length + 1));
    const none = feed.book?.rows.length ? "No root matches." : "No roots yet. Send a memo.";
    set(empty, "textContent", rows.length ? "" : feed.book ? none : "Loading…");

    const first = Math.max(0, Math.floor(grid.scrollTop / ROW_PX) - 4);
    const count = Math.min(rows.length - first, Math.ceil(grid.clientHeight / ROW_PX) + 8);
    while (pool.length < count) pool.push(body.appendChild(makeRow(open)));
    while (pool.length > Math.max(0, count)) pool.pop().remove();
    pool.forEach((element, place) => {
      const index = (element.index = first + place);
      set(element, "id", `row-${index}`);
      set(element, "ariaRowIndex", String(index + 2));
      set(element, "ariaSelected", String(index === kept.selected));
      set(element.style, "top", `${index * ROW_PX}px`);
      paintRow(element, rows[index]);
    });
    grid.setAttribute("aria-activedescendant", `row-${kept.selected}`);
  }

  function open(index) {
    Object.assign(kept, { selected: index, scroll: grid.scrollTop });
    if (rows[index]) location.hash = `#/root/${rows[index].root}`;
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
    kept.selected = Math.max(0, Math.min(kept.selected + moves[event.key], rows.length - 1));
    const top = kept.selected * ROW_PX;
    grid.scrollTop = Math.min(top, Math.max(grid.scrollTop, top + 2 * ROW_PX - grid.clientHeight));
    paint();
  }

  feed.addEventListener("book", find, { signal });
  feed.addEventListener("tick", repaint, { signal });
  addEventListener("resize", repaint, { signal });
  find();
  grid.scrollTop = kept.scroll;
  grid.focus();
}
