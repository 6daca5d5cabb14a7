// A root's live price, its chart, and what each leg contributes.

import { drawChart } from "./chart.js";
import { fill, h, svg, table, tag } from "./dom.js";
import { doubtNotice } from "./doubts.js";
import { feed } from "./feed.js";
import { age, moment, product, rounded } from "./format.js";
import { hasLegs, verdict } from "./verdict.js";

const CHART_POINTS = 600;
const WHY_INDICATIVE = {
  anticipated: "What anticipated terms would give. They are not in force, and may change.",
  report: "What the deliverable in OCC's report gives. No memo confirms it.",
  implied: "What the evidence behind the doubt implies. No memo confirms it.",
};

/** `points` is the server's sample, which goes on growing here. `listed` doubts are shown elsewhere. */
export function quotePanel(row, formula, points, listed) {
  const indicative = row.stream === "indicative";
  const [head, legs] = [h("div.stack"), h("div")];
  const chart = svg("svg", { class: "chart", role: "img", "aria-label": "Recent prices" });
  const element = h(`section.panel.${row.stream}`, head, formula && [chart, legs]);
  let [painted, sampledAt] = [null, 0];

  function paint() {
    const price = feed.prices[row.stream].get(row.root);
    const { state, figure, remarks, doubts } = verdict(row, price);
    const old = figure && hasLegs(price) && age(feed.now() - price.ts);
    const now = JSON.stringify([price?.seq, price?.rev, figure, state, remarks, old, chart.clientWidth]);
    if (now === painted) return;
    painted = now;
    if (figure && price.ts > (points.at(-1)?.[0] ?? 0) && Date.now() - sampledAt >= 1000) {
      sampledAt = Date.now();
      if (points.push([price.ts, Number(figure)]) > CHART_POINTS) points.shift();
    }
    fill(
      head,
      h(
        "div.line",
        h("span.big.live-figure", { title: figure }, figure ? `${indicative ? "≈" : ""}${rounded(figure)}` : "–"),
        tag(state),
        row.status !== "retired" && tag(indicative ? "indicative" : row.status),
        figure && price.bid && h("span.mono.live-figure", `bid ${rounded(price.bid)} ask ${rounded(price.ask)}`),
        old && h("span.dim", { title: `${moment(price.ts)} New York` }, `${old} old`),
        row.status === "retired" && row.formula,
      ),
      indicative && h("p", WHY_INDICATIVE[row.kinds[0]] ?? WHY_INDICATIVE.anticipated),
      doubts.filter(({ code }) => !listed.some((doubt) => doubt.code === code)).map(doubtNotice),
      remarks.slice(doubts.length).map((remark) => h("p.notice.warn", remark)),
    );
    if (!formula) return;
    chart.style.display = points.length || figure ? "" : "none";
    drawChart(chart, points);
    fill(legs, contributions(formula, price?.adjustment_id === row.id ? price.legs : {}, figure));
  }

  return { element, paint };
}

function contributions(formula, marks, total) {
  const figure = (text) => h("span.mono.live-figure", text);
  const row = (name, weight, mark, amount) => {
    const share = amount && Number(total) ? (100 * Number(amount)) / Number(total) : null;
    const bar = h("span.share");
    bar.style.width = `${Math.max(0, Math.min(100, share))}px`;
    const shown = amount ? figure(rounded(amount)) : "–";
    return [h("b.mono.nowrap", name), h("span.mono", weight), mark, shown, share === null ? "" : `${share.toFixed(1)}%`, bar];
  };
  const rows = Object.entries(formula.legs).map(([leg, weight]) => {
    const mark = marks[leg];
    return row(leg, weight, mark ? figure(mark) : "no quote", mark && total && product(weight, mark));
  });
  if (Number(formula.cash) || !rows.length) rows.push(row("Cash", "", "", formula.cash));
  return table(["Leg", ">Weight", ">Mark", ">Contributes", ">Share", ""], rows);
}
