// A valued file of positions: its totals, and its rows.

import { button, figure, fold, h, notes, panel, table, tile, wideTable } from "./dom.js";
import { counted, dollars, doubtWords, forPage, grouped, priceText, sourceWords } from "./format.js";

const PAGE_ROWS = 500;
const signed = (text) => (Number(text) > 0 ? "+" : "") + grouped(text);
const listed = (shares, written) => Object.entries(shares ?? {}).map(([symbol, count]) => `${written(count)} ${symbol}`);

export function totalsOf(totals) {
  const symbols = [...new Set([...Object.keys(totals.shares), ...Object.keys(totals.stocks)])].sort();
  const shares = [
    ...symbols.map((symbol) => [symbol, totals.stocks[symbol] ?? "0", totals.shares[symbol] ?? "0"]),
    ...Object.entries(totals.in_lieu).map(([symbol, count]) => [`Cash in lieu of ${symbol}`, "0", count]),
  ].map(([symbol, held, moved]) => [h("b.mono", symbol), figure(grouped(held)), figure(signed(moved))]);
  const accounts = Object.entries(totals.accounts).map(([name, sums]) => [
    h("b", name || "No account"),
    ...[sums.intrinsic_value, sums.cash, sums.market_value].map((amount) => figure(dollars(amount))),
    figure(listed(sums.shares, signed).join(", ")),
    sums.left_out && h("span.warn", counted(sums.left_out, "row")),
  ]);
  const uncovered = totals.uncovered.slice(0, PAGE_ROWS).map(({ row, sheet, account, contract, lacking }) => [
    [sheet, row].filter(Boolean).join(" "),
    account,
    h("span.mono", contract),
    h("span.mono.warn", listed(lacking, grouped).join(", ")),
  ]);
  const leftOut = totals.left_out + (totals.expired?.options ?? 0) + (totals.indicative?.options ?? 0);
  return [
    h(
      "div.tiles",
      tile("Intrinsic value", dollars(totals.intrinsic_value)),
      tile("Cash on exercise", dollars(totals.cash)),
      Object.keys(totals.stocks).length > 0 && tile("Stock", dollars(totals.market_value)),
      leftOut > 0 && tile("Left out", counted(leftOut, "row"), "warn"),
    ),
    h(
      "div.split",
      shares.length > 0 &&
        panel(
          `Shares of ${counted(shares.length, "stock")}, if all in the money are exercised`,
          h("div.scrolls", { tabindex: 0 }, table(["Stock", ">Held", ">On exercise"], shares)),
        ),
      notes(totals.notes),
    ),
    accounts.length > 0 &&
      panel(
        "By account",
        h("div.scrolls", wideTable(["Account", ">Intrinsic value", ">Cash on exercise", ">Stock", "Shares on exercise", ">Not valued"], accounts)),
      ),
    uncovered.length > 0 &&
      panel(`${counted(totals.uncovered.length, "short call")} not covered`, h("div.scrolls", wideTable(["Row", "Account", "Contract", "Lacks"], uncovered))),
  ];
}

/** `turnTo(start)` asks for another page of rows. */
export function rowsOf({ rows, counts, show = "all", start = 0 }, turnTo) {
  const [whole, end] = [counts[show], start + rows.length];
  const headings = ["Row", "Held", "Today", "Underlying", "Money", "Value", "On exercise", "Remarks"];
  return h(
    "section.panel.positions",
    h("div.position.caption", headings.map((heading) => h("span", heading))),
    rows.map(([position, remarks]) => rowOf(position, remarks)),
    (start > 0 || end < whole) &&
      h(
        "div.line.pages",
        h("span.dim", `${grouped(String(start + 1))} to ${grouped(String(end))} of ${counted(whole, "row")}`),
        start > 0 && button("Earlier rows", () => turnTo(Math.max(0, start - PAGE_ROWS))),
        end < whole && button("Later rows", () => turnTo(end)),
      ),
  );
}

function rowOf(position, remarks) {
  const { contract, sheet, account, exercised, underlying_price: price, in_the_money: money } = position;
  const value = position.intrinsic_value ?? position.market_value;
  const held = position.kind !== "cash" && (position.position ?? position.quantity);
  const changed = contract && (contract !== position.given || position.contracts !== "1");
  const moves = [
    ...listed(position.exercise_shares, signed),
    ...listed(position.exercise_in_lieu, signed).map((shares) => `${shares} in lieu`),
    position.exercise_cash && dollars(position.exercise_cash),
  ];
  const isGrave = (remark) => [position.problem, "halted", "expired"].includes(remark);
  const worstFirst = remarks.toSorted((a, b) => isGrave(b) - isGrave(a));
  const aside = ["cash", "total", "text"].includes(position.kind);
  const more = [...position.doubts.map((doubt) => doubt.message), ...position.notes];
  const source = position.source && `terms from ${sourceWords(position.source)}`;
  // Carried stock is named for what it has become, which is what the price beside it is of.
  const name = position.carried_from ? (position.given ?? "Cash") : position.text;
  const where = [
    sheet && `sheet ${sheet}`,
    account && `account ${account}`,
    position.carried_from && `carried from ${position.carried_from}`,
    !remarks.includes(source) && source,
  ].filter(Boolean).join(" · ");
  const key = `position ${sheet} ${position.row} ${position.given}`;
  const cells = h(
    `div.position.${aside ? "aside" : ""}`,
    { key },
    h("span.dim", String(position.row)),
    h("span.mono", held && grouped(held)),
    h(
      "span",
      h("b.mono", contract ? `${position.root} ${position.expiration} ${position.strike} ${position.right}` : name),
      where && h("small.dim", where),
    ),
    figure(price && `${position.terms === "anticipated" ? "≈" : ""}${priceText(price)}`),
    h(money ? "span.up" : "span.dim", money === null ? "" : money ? "in" : Number(price) === Number(position.strike) ? "at" : "out"),
    figure(value && dollars(value)),
    h("span.mono.dim", exercised !== null && h("b", exercised ? "exercised: " : "not exercised"), exercised !== false && moves.filter(Boolean).join(", ")),
    h(
      "span",
      changed && h("span.dim", `was ${position.quantity} ${position.given}${remarks.length ? "; " : ""}`),
      remarks.length > 0 && h("span.warn", worstFirst.map((remark) => forPage(doubtWords(remark))).join("; ")),
      aside && position.kind,
    ),
  );
  return more.length ? fold(key, cells, () => more.map((words) => h("p.dim", forPage(words)))) : cells;
}
