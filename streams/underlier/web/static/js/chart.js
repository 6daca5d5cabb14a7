// Lines. These are the only places where a price is a binary float.

import { fill, svg } from "./dom.js";
import { clock, moment } from "./format.js";

/** Maps the range of `values` onto from..to. A flat series lies in the middle. */
function scale(values, from, to) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const place = (value) => from + (to - from) * (high > low ? (value - low) / (high - low) : 0.5);
  return { low, high, at: (value) => place(value).toFixed(1) };
}

export function sparkline(values, width, height) {
  if (values.length < 2) return "";
  const y = scale(values, height - 2, 2);
  const step = width / (values.length - 1);
  return values.map((value, i) => `${(i * step).toFixed(1)},${y.at(value)}`).join(" ");
}

/** `points` are [ts, price]. */
export function drawChart(chart, points) {
  const [right, bottom] = [chart.clientWidth - 68, chart.clientHeight - 22];
  const text = (x, y, anchor, words) => svg("text", { x, y, "text-anchor": anchor }, words);
  if (points.length < 2) {
    return fill(chart, text("50%", "50%", "middle", "The chart starts with the second price."));
  }
  const x = scale(points.map(([ts]) => ts), 0, right);
  const y = scale(points.map(([, price]) => price), bottom - 6, 8);
  const line = points.map(([ts, price]) => `${x.at(ts)},${y.at(price)}`).join(" ");
  const levels = new Set([y.low, (y.low + y.high) / 2, y.high]);
  const time = x.high - x.low > 43_200_000 ? moment : clock;
  return fill(
    chart,
    [...levels].map((level) => [
      svg("line", { x1: 0, x2: right, y1: y.at(level), y2: y.at(level) }),
      text("100%", Number(y.at(level)) + 4, "end", level.toFixed(level < 1000 ? 4 : 2)),
    ]),
    svg("polygon", { points: `${x.at(x.low)},${bottom} ${line} ${x.at(x.high)},${bottom}` }),
    svg("polyline", { points: line }),
    text(0, bottom + 16, "start", time(x.low)),
    text(right, bottom + 16, "end", time(x.high)),
  );
}
