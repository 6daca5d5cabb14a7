// A file of positions, priced live. It stays in this tab's memory, and is sent again for each update.

import { bound, button, checkbox, choice, failure, field, fold, folds, h } from "./dom.js";
import { dropBox, picker } from "./files.js";
import { clock, counted, grouped, moment } from "./format.js";
import { ask, query, respond } from "./http.js";
import { focusOn, redraw } from "./state.js";
import { rowsOf, totalsOf } from "./valuation.js";

const UPDATE_MS = 2000;
const FILTERS = { all: "All", remarked: "Need attention", left_out: "Left out" };
// The settings that outlast a file. Any that is in use is said above the figures.
const LASTING = { quote: "your prices", as_of: "the terms of", held_on: "the symbols of" };
const typed = { text: "" };
// The settings as they are typed, and as they were last given to be used.
let [settings, wanted] = [{}, {}];
// The open file: its name and body, its `valued` answer and the settings that it `used`.
let file = null;
// A file that was dropped and could not be valued, while another is open.
let refused = null;

const same = (a, b) => String(query(a)) === String(query(b));
const lasting = (all) => Object.fromEntries(Object.keys(LASTING).map((name) => [name, all[name]]));
const post = (to, path, fields) => [`${path}?${query(fields)}`, { method: "POST", body: to.body }];
const value = (to, used) => ask(...post(to, "page/value", { ...used, show: to.show, start: to.start }));

export const openFile = () => file;
export const isRetrying = () => Boolean(file?.error && !file.error.refused);

function open(next) {
  [file, refused] = [next, null];
  if (!next?.isTyped) [settings, wanted] = [lasting(settings), lasting(wanted)];
}

export async function take(dropped, another) {
  if (another) return (refused = { error: new Error("Drop one file at a time.") });
  const next = { name: dropped.name, isTyped: dropped.isTyped, show: "all", start: 0, used: lasting(file?.used ?? {}), dueAt: 0 };
  try {
    next.body = await dropped.arrayBuffer();
    if (file?.valued) next.valued = await value(next, next.used);
    open(next);
  } catch (error) {
    refused = { error, next: next.body && next };
  }
}

function takeText() {
  const { text } = typed;
  return take({ name: "Typed positions", isTyped: true, arrayBuffer: () => text });
}

/** Settings that are refused do not stop the updates: the last good ones stay in use. */
async function update(mine) {
  const began = Date.now();
  const trying = same(wanted, mine.used) ? null : wanted;
  Object.assign(mine, { busy: true, dueAt: Infinity });
  let wait = Infinity;
  try {
    const { show, start } = mine;
    Object.assign(mine, { valued: { ...(await value(mine, trying ?? mine.used)), show, start }, used: trying ?? mine.used, error: null });
    // A large file is valued less often, so that it takes at most a fifth of the server's time.
    wait = Math.max(UPDATE_MS, 4 * (Date.now() - began));
  } catch (error) {
    if (error.refused && trying && (mine.valued || !mine.error)) {
      mine.refusal = { error, of: trying };
      if (wanted === trying) wanted = mine.used;
      wait = 0;
    } else {
      mine.error = error;
      if (!error.refused) wait = UPDATE_MS;
    }
    if (error.refused) folds.settings = true;
  }
  Object.assign(mine, { busy: false, dueAt: Math.min(mine.dueAt, Date.now() + wait) });
  redraw();
}

const updateNow = (change) => Object.assign(file, change, { dueAt: 0 });

function apply() {
  wanted = { ...settings };
  updateNow({ refusal: null });
}

function useFeed() {
  for (const name in LASTING) settings[name] = "";
  apply();
  focusOn("main");
}

function close() {
  open(null);
  focusOn(".drop textarea");
}

async function save() {
  try {
    const href = URL.createObjectURL(await (await respond(...post(file, "page/value.csv", file.used))).blob());
    const download = `valued-${moment(Date.now()).replace(" ", "-").replaceAll(":", "")}.csv`;
    Object.assign(document.createElement("a"), { href, download }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    refused = { error };
  }
}

export function view() {
  if (file && !file.busy && !document.hidden && Date.now() >= file.dueAt) update(file);
  const placeholder = "Or type them, one a line:\n-5 WYND1 07/20/2018 110 C\n500 WH";
  return h(
    "div.view",
    (!file || file.isTyped) &&
      dropBox(
        h("p", h("b", "Drop a file of positions here"), " as CSV, Excel, Parquet, JSON, XML or OFX. It is not stored."),
        h("textarea", { ...bound(typed, "text"), "aria-label": "Positions as text", placeholder }),
        h(
          "div.line",
          button("Value the text", takeText),
          picker("Positions file", take),
          file && file.body !== typed.text && h("span.warn", "The text has changed since it was valued."),
        ),
      ),
    refused &&
      h(
        "div.line",
        failure(refused.error),
        refused.next && button(`Open ${refused.next.name} anyway, to say how to read it`, () => open(refused.next)),
      ),
    file && opened(file),
  );
}

function opened({ name, valued, used, error, refusal, show }) {
  const mine = Object.entries(LASTING).flatMap(([key, words]) => (used[key]?.trim() ? `${words} ${used[key]}` : []));
  const filter = ([key, label]) =>
    h("button.quiet", { "aria-pressed": key === show, onclick: () => updateNow({ show: key, start: 0 }) }, `${label} `, h("b", grouped(String(valued.counts[key]))));
  const day = valued?.totals.day;
  const isRefused = refusal && same(refusal.of, settings);
  return [
    h(
      "section.panel",
      h(
        "div.line",
        h("h1", name),
        h("span.dim", valued ? `${counted(valued.totals.rows, "row")}${used.expiring ? " in the expiry run" : ""}, valued at ${day ? `the close of ${day}` : clock(valued.ts)}` : !error && "Reading…"),
        valued && button("Save CSV", save),
        button("Close", close),
      ),
      fold("settings", "Prices, dates, expiry and columns", settingsForm),
      isRefused && failure({ message: `Not used: ${refusal.error.message}` }),
      !isRefused && !same(settings, wanted) && h("p.notice.dim", "What you have typed is not used yet: press Enter."),
      mine.length > 0 && h("div.line.notice.warn.own", h("b", `Valued with ${mine.join("; ")}`), button("Use the feed and today", useFeed)),
    ),
    failure(error),
    valued &&
      h(
        `div.stack.${error ? "outdated" : ""}`,
        totalsOf(valued.totals),
        h("div.line", Object.entries(FILTERS).map(filter)),
        rowsOf(valued, (start) => updateNow({ start })),
      ),
  ];
}

function settingsForm() {
  return h(
    "form.stack",
    { onchange: apply, onsubmit: apply },
    h(
      "div.line.fields",
      field("Prices, if not the feed's", settings, "quote", { placeholder: "WYND=48.71, WH=61.40", kind: "wide" }),
      field("Terms as of", settings, "as_of", { type: "date" }),
      field("Held on", settings, "held_on", { type: "date", title: "A day on which the contracts had these symbols" }),
    ),
    h(
      "div.line.fields",
      field("Columns", settings, "columns", { placeholder: "symbol=Ticker,quantity=3", kind: "wide" }),
      field("Sheet", settings, "sheet"),
      choice("Date order", settings, "date_order", { "": "as the file shows", mdy: "month first", dmy: "day first" }),
      choice("Decimal mark", settings, "decimal", { "": "as the file shows", point: "point", comma: "comma" }),
      h("button", "Apply"),
    ),
    h(
      "div.line.checks",
      checkbox("At the close", settings, "close"),
      checkbox("Expiry run: only what expires that day", settings, "expiring"),
      checkbox("Carry stock through its events", settings, "carry_stock"),
    ),
    file.valued?.totals.read_as?.map(({ sheet, columns, unused }) =>
      h(
        "p.dim",
        `${sheet ? `Sheet ${sheet} is read` : "Read"} as ${Object.entries(columns).map((pair) => pair.join("=")).join(", ")}.`,
        unused?.length > 0 && ` Not used: ${unused.join(", ")}.`,
      ),
    ),
  );
}
