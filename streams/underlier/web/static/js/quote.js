// A root's live price, its chart, and what each leg contributes.

import { chart } from "./chart.js";
import { failure, figure, h, panel, table, tag, wideTable } from "./dom.js";
import { doubtNotice } from "./doubts.js";
import { feed } from "./feed.js";
import { age, doubtWords, moment, priceText, product } from "./format.js";
import { remote } from "./http.js";
import { hasLegs, verdict } from "./verdict.js";

const CLOSES_SHOWN = 30;
const CLOSES_SECONDS = 300;
const WHY_INDICATIVE = {
  anticipated: "What anticipated terms would give. They are not in force, and may change.",
  report: "What the deliverable in OCC's report, or the vendor's, gives. No memo confirms it.",
  implied: "What the evidence behind the doubt implies. No memo confirms it.",
};

/** `listed` doubts are shown elsewhere. */
export function quotePanel(row, formula, listed) {
  const indicative = row.stream === "indicative";
  const { state, price, figure: total, troubles, doubts } = verdict(row);
  // Only the server has seen every second, so the line is always its sample.
  const sample = formula && remote(`page/points/${row.root}?indicative=${indicative}`, feed.seconds).data;
  const points = sample?.terms === row.id ? sample.points : [];
  return h(
    `section.panel.${row.stream}`,
    { key: row.stream },
    h(
      "div.line",
      h("span.big.live-figure", { title: total }, total ? `${indicative ? "≈" : ""}${priceText(total)}` : "–"),
      tag(state),
      row.status !== "retired" && tag(indicative ? "indicative" : row.status),
      total && price.bid && figure(`bid ${priceText(price.bid)} ask ${priceText(price.ask)}`),
      total && hasLegs(price) && h("span.dim", { title: `${moment(price.ts)} New York` }, `${age(feed.now() - price.ts)} old`),
      row.status === "retired" && row.formula,
    ),
    indicative && h("p", WHY_INDICATIVE[row.kinds[0]] ?? WHY_INDICATIVE.anticipated),
    troubles.map((remark) => h("p.notice.warn", remark)),
    doubts.filter(({ code }) => !listed.some((doubt) => doubt.code === code)).map(doubtNotice),
    formula && (total || points.length > 0) && chart(points),
    formula && h("div.legs", contributions(formula, price?.adjustment_id === row.id ? price.legs : {}, total)),
  );
}

/** The root's latest closing prices, if it has any. */
export function closesPanel(root) {
  const { data, error } = remote(`api/closes?root=${root}`, Math.floor(feed.seconds / CLOSES_SECONDS));
  const rows = data?.slice(-CLOSES_SHOWN).toReversed().map((close) => {
    const { day, price, legs = {}, not_traded: untraded = [], halted = [], doubts = [] } = close;
    const remarks = [
      close.conflict?.length && "memos disagree",
      ...halted.map((leg) => `halted: ${leg}`),
      ...untraded.map((leg) => `no trade in ${leg}`),
      ...doubts.map(({ code }) => doubtWords(code)),
      close.held?.length && "named by a held memo",
      close.revision && "restated",
    ];
    return [
      h("span.mono.nowrap", day),
      h("b.mono", { title: price }, price ? priceText(price) : "–"),
      h("span.mono.dim", Object.entries(legs).map(([leg, mark]) => `${leg} ${mark.price}`).join(", ")),
      remarks.some(Boolean) && h("span.warn", remarks.filter(Boolean).join("; ")),
    ];
  });
  if (!rows?.length) return failure(error);
  return panel("Closes", h("div.scrolls.short", wideTable(["Day", ">Close", "Legs", "Remarks"], rows)));
}

function contributions(formula, marks, total) {
  const row = (name, weight, mark, amount) => {
    const share = amount && Number(total) ? (100 * Number(amount)) / Number(total) : null;
    const bar = h("span.share", { style: { width: Math.max(0, Math.min(100, share)) } });
    const shown = amount ? figure(priceText(amount)) : "–";
    return [h("b.mono", name), h("span.mono.weight", weight), mark, shown, share === null ? "" : `${share.toFixed(1)}%`, bar];
  };
  const rows = Object.entries(formula.legs).map(([leg, weight]) => {
    const mark = marks[leg];
    return row(leg, weight, mark ? figure(mark) : "no quote", mark && total && product(weight, mark));
  });
  if (Number(formula.cash) || !rows.length) rows.push(row("Cash", "", "", formula.cash));
  return table(["Leg", ">Weight", ">Mark", ">Adds", ">Share", ""], rows);
}
