// What to say about a price: one word, the figure if it may be shown, and any remarks.

import { feed } from "./feed.js";
import { age } from "./format.js";

// The pricer says "stale" itself. This long after it should have, it is not running.
const GRACE_SECONDS = 15;

/** `row` is the book's word on the root, and `price` the pricer's, if it has spoken. */
export function verdict(row, price) {
  const said = judge(row, price);
  // A delayed feed is so for every root, and is nobody's fault.
  const troubled = said.remarks.some((remark) => !remark.startsWith("delayed"));
  return { troubled, figure: null, doubts: [], ...said, state: feed.fault ? "unknown" : said.state };
}

function judge(row, price) {
  if (row.status === "retired") return { state: "retired", remarks: [] };
  if (!price) return { state: "waiting", remarks: ["no price has been published"] };
  if (price.adjustment_id !== row.id) {
    return { state: "outdated", remarks: ["not yet priced on these terms"] };
  }
  const near = (leg) => (price.near?.[leg] ? `${leg} (the feed has ${price.near[leg]})` : leg);
  const old = feed.now() - price.ts;
  const doubts = price.doubts ?? [];
  const [halted, wide] = [price.halted ?? [], price.wide ?? []];
  const legs = (words, list = [], but = []) => {
    const named = list.filter((leg) => !but.includes(leg));
    return named.length > 0 && `${words} ${named.map(near).join(", ")}`;
  };
  const silent = doubts.some((doubt) => doubt.code === "pricer-silent");
  // Old quotes are no news while nothing trades.
  const resting = silent || (feed.status.closed && !feed.status.simulated);
  const overdue =
    price.state === "live" &&
    hasLegs(price) &&
    old - (price.delay_ms ?? 0) > (feed.status.stale_after + GRACE_SECONDS) * 1000;
  const remarks = [
    price.conflict && "memos disagree",
    price.held && "named by a held memo",
    legs("halted:", halted),
    legs("bid and ask too far apart:", wide),
    legs("no quote for", price.waiting, wide),
    !resting && legs("old quote for", price.stale, halted),
    price.delay_ms && `delayed ${age(price.delay_ms)}`,
    overdue && `nothing new for ${age(old)}: is a pricer running?`,
  ].filter(Boolean);
  const state = price.conflict ? "conflict" : overdue ? "overdue" : price.state;
  return { state, remarks: [...doubts.map((doubt) => doubt.code), ...remarks], doubts, figure: price.price };
}

/** A cash-only price never changes, so it has no age. */
export const hasLegs = (price) => Object.keys(price.legs).length > 0;
