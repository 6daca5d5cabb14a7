// What has changed in the book since a day, for every root or for the open file of positions.

import { checkbox, failure, field, h, panel, rootLink, tag, wideTable } from "./dom.js";
import { feed } from "./feed.js";
import { counted, forPage } from "./format.js";
import { query, remote } from "./http.js";
import { openFile } from "./positions.js";

const MOST_SHOWN = 500;
const typed = { since: "", root: "", mine: false };

export function view() {
  const file = openFile();
  const upload = typed.mine && file && { method: "POST", body: file.body };
  // The file is read here as it is under Positions.
  const { columns, sheet, date_order, decimal } = upload ? file.used : {};
  const leftOut = upload && file.valued?.counts.left_out;
  // A year that is still being typed is not asked about.
  const path = `api/changes?${query({ since: typed.since >= "1970" && typed.since, columns, sheet, date_order, decimal })}`;
  const { data, error } = feed.edition ? remote(path, feed.edition, upload || undefined) : {};
  const root = typed.root.trim().toUpperCase();
  const changes = data?.filter((change) => `${change.root} ${change.previous_root ?? ""}`.includes(root)).toReversed();
  return h(
    "div.view",
    h(
      "form.panel",
      { onsubmit() {} },
      h(
        "div.line.fields",
        field("Since, if not the last business day", typed, "since", { type: "date", min: "1970-01-01" }),
        field("Root", typed, "root", { id: "search" }),
      ),
      file && checkbox(`Only those that touch ${file.name}`, typed, "mine"),
      leftOut > 0 && h("p.warn", `Positions leaves out ${counted(leftOut, "row")}. A row that could not be read matches no change.`),
    ),
    failure(error),
    changes &&
      panel(
        `${counted(changes.length, "change")}, newest first`,
        changes.length > 0 && wideTable(["Day", "Root", "Change", "What", ...(upload ? ["Rows"] : [])], changes.slice(0, MOST_SHOWN).map(cells)),
        changes.length > MOST_SHOWN && h("p.dim", `These are the newest ${MOST_SHOWN}. Give a root to see others.`),
      ),
  );
}

function cells({ day, root, kind, message, rows }) {
  const touched = rows?.map(({ row, sheet, account }) => [sheet, row, account && `(${account})`].filter(Boolean).join(" ")).join(", ");
  const said = [h("span.mono.nowrap", day), root && h("b.nowrap", rootLink(root)), tag(kind.replace("-", " ")), forPage(message)];
  return touched ? [...said, touched] : said;
}
