// A file of positions, priced live. It stays in this tab's memory, and is sent again for each update.

import { failure, field, fill, h, panel, set, table } from "./dom.js";
import { onFileDrop, picker } from "./files.js";
import { clock, counted, dollars, grouped, rounded } from "./format.js";
import { ask, respond } from "./http.js";

const UPDATE_MS = 2000;
// Kept between visits to other views.
const kept = { file: null, remarked: false, fields: {}, open: new Set() };

export function positions(main, _, signal) {
  const [status, result] = [h("span.dim", { role: "status" }), h("div.stack")];
  const text = h("textarea", {
    "aria-label": "Positions as text",
    placeholder: "Or type them, one a line:\n-5 WYND1 07/20/2018 110 C\n500 WH",
  });
  const option = (label, name, more, kind) => field(label, { name, value: kept.fields[name], ...more }, kind);
  const options = h(
    "form.line.fields",
    { onchange: update, onsubmit: (event) => event.preventDefault() },
    option("Prices, if not the feed's", "quotes", { placeholder: "WYND=48.71, WH=61.40" }, "wide"),
    option("Terms as of", "as_of", { type: "date" }),
    option("Held under these symbols on", "held_on", { type: "date" }),
  );
  const typed = () => take({ name: "Typed positions", arrayBuffer: () => text.value });
  const box = h(
    "section.panel.drop",
    h("p", h("b", "Drop a file of positions here"), " as CSV, Excel, Parquet or JSON. It is not stored."),
    text,
    h("div.line", h("button", { onclick: typed }, "Value the text"), picker("Positions file", take)),
  );
  const name = h("h1");
  const only = h("button.quiet", { onclick: () => update((kept.remarked = !kept.remarked)) });
  const loaded = h(
    "section.panel",
    h("div.line", name, status, only, h("button", { onclick: download }, "Save CSV"), h("button", { onclick: close }, "Close")),
    h("details", h("summary", "Prices and dates"), options),
  );
  let [turn, timer, painted] = [0, 0, ""];
  fill(main, h("div.view", box, loaded, result));
  onFileDrop(box, take, signal);
  signal.addEventListener("abort", () => clearTimeout(timer));
  update();

  async function take(file, another) {
    close();
    if (another) return fill(result, failure(new Error("Drop one file at a time.")));
    kept.file = { name: file.name, body: await file.arrayBuffer() };
    fill(status, "Reading…");
    update();
  }

  function close() {
    Object.assign(kept, { file: null, remarked: false, open: new Set() });
    painted = "";
    fill(result);
    update();
  }

  function request(path, more) {
    kept.fields = Object.fromEntries(new FormData(options));
    const { quotes, ...rest } = kept.fields;
    const pairs = quotes.split(/[,;]/).map((pair) => ["quote", pair.trim()]);
    const query = new URLSearchParams([...pairs, ...Object.entries({ ...rest, ...more })].filter(([, v]) => v));
    return [`${path}?${query}`, { method: "POST", body: kept.file.body }];
  }

  async function update() {
    clearTimeout(timer);
    const [mine, began] = [++turn, Date.now()];
    [box.hidden, loaded.hidden] = [Boolean(kept.file), !kept.file];
    if (!kept.file) return;
    set(name, "textContent", kept.file.name);
    const asked = request("page/value", { remarked: kept.remarked });
    const found = document.hidden ? null : await ask(...asked).catch((error) => error);
    if (mine !== turn || signal.aborted) return;
    if (found instanceof Error) {
      painted = "";
      fill(status);
      fill(result, failure(found));
      if (found.status === 400 || found.status === 413) return;
    } else if (found) paint(found);
    // A large file is valued less often, so that it takes at most a fifth of the server's time.
    timer = setTimeout(update, Math.max(UPDATE_MS, 4 * (Date.now() - began)));
  }

  function paint({ ts, ...found }) {
    fill(status, `${counted(found.totals.rows, "row")}, valued at ${clock(ts)}`);
    fill(only, "Need attention ", h("b", grouped(String(found.remarked))));
    only.ariaPressed = String(kept.remarked);
    const content = JSON.stringify([found, kept.remarked]);
    if (content !== painted) fill(result, totalsOf(found.totals), rowsOf(found));
    painted = content;
  }

  async function download() {
    try {
      const href = URL.createObjectURL(await (await respond(...request("api/value", { format: "csv" }))).blob());
      h("a", { href, download: "valued.csv" }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      fill(status, error.message);
    }
  }
}

const signed = (text) => (Number(text) > 0 ? "+" : "") + grouped(text);
const figure = (text) => h("span.mono.live-figure", text);

function totalsOf(totals) {
  const tile = (label, value) => h("div.panel", h("h2", label), h("b.live-figure", value));
  const symbols = [...new Set([...Object.keys(totals.shares), ...Object.keys(totals.stocks)])].sort();
  const shares = [
    ...symbols.map((symbol) => [symbol, totals.stocks[symbol] ?? "0", totals.shares[symbol] ?? "0"]),
    ...Object.entries(totals.in_lieu).map(([symbol, count]) => [`Cash in lieu of ${symbol}`, "0", count]),
  ].map(([symbol, held, moved]) => [h("b.mono", symbol), figure(grouped(held)), figure(signed(moved))]);
  const leftOut = totals.left_out + (totals.expired?.options ?? 0) + (totals.indicative?.options ?? 0);
  return [
    h(
      "div.tiles",
      tile("Intrinsic value", dollars(totals.intrinsic_value)),
      tile("Cash on exercise", dollars(totals.cash)),
      Object.keys(totals.stocks).length > 0 && tile("Stock", dollars(totals.market_value)),
      leftOut > 0 && h("div.panel.warn", h("h2", "Left out"), h("b", counted(leftOut, "row"))),
    ),
    h(
      "div.split",
      shares.length > 0 &&
        panel("Shares, if all in the money are exercised", h("div.shares", table(["Stock", ">Held", ">On exercise"], shares))),
      totals.notes.length > 0 && panel("Bear in mind", totals.notes.map((note) => h("p.warn", note))),
    ),
  ];
}

function rowsOf({ rows, remarked, totals }) {
  const whole = kept.remarked ? remarked : totals.rows;
  const headings = ["Row", "Held", "Today", "Underlying", "Money", "Value", "On exercise", "Remarks"];
  return h(
    "section.panel.positions",
    h("div.position.caption", headings.map((heading) => h("span", heading))),
    rows.map(([found, remarks]) => rowOf(found, remarks)),
    rows.length < whole && h("p.dim", `These are the first ${rows.length} of ${counted(whole, "row")}. Save CSV has them all.`),
  );
}

function rowOf(found, remarks) {
  const { contract, underlying_price: price, in_the_money: money } = found;
  const value = found.intrinsic_value ?? found.market_value;
  const held = found.position ?? found.quantity;
  const changed = contract && (contract !== found.given || found.contracts !== "1");
  const moves = [
    ...Object.entries(found.exercise_shares ?? {}).map(([symbol, count]) => `${signed(count)} ${symbol}`),
    ...Object.entries(found.exercise_in_lieu ?? {}).map(([symbol, count]) => `${signed(count)} ${symbol} in lieu`),
    found.exercise_cash && dollars(found.exercise_cash),
  ];
  const aside = ["cash", "total", "text"].includes(found.kind);
  const more = [...found.doubts.map((doubt) => doubt.message), ...found.notes];
  const key = `${found.sheet} ${found.row}`;
  const cells = [
    h("span.dim", String(found.row)),
    h("span.mono", held && grouped(held)),
    h("span", h("b.mono", contract ? `${found.root} ${found.expiration} ${found.strike} ${found.right}` : found.text)),
    figure(price && `${found.terms === "anticipated" ? "≈" : ""}${rounded(price)}`),
    h(money ? "span.up" : "span.dim", money === null ? "" : money ? "in" : Number(price) === Number(found.strike) ? "at" : "out"),
    figure(value && dollars(value)),
    h("span.mono.dim", moves.filter(Boolean).join(", ")),
    h("span", changed && h("span.dim", `was ${found.quantity} ${found.given}${remarks.length ? "; " : ""}`), h("span.warn", remarks.join("; ")), aside && found.kind),
  ];
  const style = `position.${aside ? "aside" : ""}`;
  if (!more.length) return h(`div.${style}`, cells);
  const ontoggle = ({ target }) => kept.open[target.open ? "add" : "delete"](key);
  return h("details", { open: kept.open.has(key), ontoggle }, h(`summary.${style}`, cells), more.map((words) => h("p.dim", words)));
}
