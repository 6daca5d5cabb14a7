// Terms that are not in force yet.

import { h, panel, rootLink, tag, wideTable } from "./dom.js";
import { feed } from "./feed.js";
import { words } from "./format.js";

const HEADINGS = ["Effective", "Root", "Was", "Company", "Event", "Formula", "Terms", ">Memo"];

export function view() {
  if (!feed.book) return h("p.view.dim", "Loading…");
  const ahead = feed.book.ahead.toSorted((a, b) => (a.date ?? "9").localeCompare(b.date ?? "9"));
  const hoped = (row) => row.status === "anticipated";
  return h(
    "div.view",
    section("Upcoming", "These start by themselves at 00:00 New York time.", ahead.filter((row) => !hoped(row))),
    section(
      "Anticipated",
      "These have indicative prices only, until a later memo or a person confirms them.",
      ahead.filter(hoped),
    ),
  );
}

function section(title, meaning, rows) {
  const cells = rows.map((row) => [
    h("span.mono.nowrap", row.date ?? "not set"),
    h("b.nowrap", rootLink(row.root)),
    row.was && h("span.mono.dim.nowrap", row.was),
    row.company,
    words(row.kinds),
    h("span.mono.formula", row.formula),
    tag(row.status),
    row.memo,
  ]);
  return panel(title, rows.length ? [h("p.dim", meaning), wideTable(HEADINGS, cells)] : h("p.dim", "None."));
}
