// Lines. These are the only places where a price is a binary float.

import { h } from "./dom.js";
import { clock, moment, priceText } from "./format.js";

/** Maps the range of `values` onto from..to. A flat series lies in the middle. */
function scale(values, from, to) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const place = (value) => from + (to - from) * (high > low ? (value - low) / (high - low) : 0.5);
  return { low, high, at: (value) => place(value).toFixed(1) };
}

export function sparkline(values) {
  const [x, y] = [scale([0, values.length - 1], 0, 96), scale(values, 18, 2)];
  const points = values.length > 1 ? values.map((value, i) => `${x.at(i)},${y.at(value)}`).join(" ") : "";
  return h("svg", { viewBox: "0 0 96 20", "aria-hidden": true }, h("polyline", { points }));
}

/** `points` are [ts, price], and a null price is a gap. A price holds until the next, so the line steps. */
export function chart(points) {
  const priced = points.filter(([, price]) => price !== null);
  if (priced.length < 2) return h("p.dim", "The chart starts with the second price.");
  const x = scale(priced.map(([ts]) => ts), 0, 1000);
  const y = scale(priced.map(([, price]) => price), 96, 4);
  const steps = points.map(([ts, price], i) => {
    if (price === null) return "";
    return i && points[i - 1][1] !== null ? `H${x.at(ts)}V${y.at(price)}` : `M${x.at(ts)},${y.at(price)}h0`;
  });
  const levels = [...new Set([y.high, (y.low + y.high) / 2, y.low])];
  const time = x.high - x.low > 43_200_000 ? moment : clock;
  return h(
    "div.chart",
    h(
      "svg",
      { viewBox: "0 0 1000 100", preserveAspectRatio: "none", role: "img", "aria-label": "Recent prices" },
      levels.map((level) => h("line", { x1: 0, x2: 1000, y1: y.at(level), y2: y.at(level) })),
      h("path", { d: steps.join("") }),
    ),
    h("div.levels", levels.map((level) => h("span", priceText(level.toFixed(12))))),
    h("div.times", h("span", time(x.low)), h("span", time(x.high))),
  );
}
