// What to say about a price: one word, the figure if it may be shown, and any remarks.

import { feed } from "./feed.js";
import { age, doubtWords, GRAVE_DOUBTS } from "./format.js";

// The pricer says "stale" itself. This long after it should have, it is not running.
const GRACE_SECONDS = 15;

/**
 * `row` is the book's word on the root, and `price` the pricer's, if it has spoken.
 * `remarks` has the doubts and the other `troubles`, the worst first.
 */
export function verdict(row) {
  const price = feed.prices[row.stream]?.get(row.root);
  const { state, figure = null, doubts = [], grave = [], slight = [] } = judge(row, price);
  const doubted = (isGrave) => doubts.filter(({ code }) => code in GRAVE_DOUBTS === isGrave).map(({ code }) => doubtWords(code));
  const remarks = [...new Set([...grave, ...doubted(true), ...slight, ...doubted(false)])].filter(Boolean);
  // A delayed feed is so for every root, and is nobody's fault.
  const troubled = row.stream !== "upcoming" && remarks.length > 0;
  const delay = figure && price.delay_ms ? [`delayed ${age(price.delay_ms)}`] : [];
  const troubles = [...grave, ...slight, ...delay].filter(Boolean);
  return { state: feed.fault ? "unknown" : state, price, figure, doubts, troubles, troubled, remarks: [...remarks, ...delay] };
}

function judge(row, price) {
  if (row.stream === "upcoming") return { state: "upcoming", slight: [`starts on ${row.date}`] };
  if (row.status === "retired") return { state: "retired" };
  if (!price) return { state: "waiting", grave: ["no price has been published"] };
  if (price.adjustment_id !== row.id) return { state: "outdated", grave: ["not yet priced on these terms"] };
  const near = (leg) => (price.near?.[leg] ? `${leg} (the feed has ${price.near[leg]})` : leg);
  const old = feed.now() - price.ts;
  const { doubts = [], halted = [], wide = [] } = price;
  const legs = (words, list = [], but = []) => {
    const named = list.filter((leg) => !but.includes(leg));
    return named.length > 0 && `${words} ${named.map(near).join(", ")}`;
  };
  // Old quotes are no news while nothing trades.
  const resting = doubts.some(({ code }) => code === "pricer-silent") || (feed.status.closed && !feed.status.simulated);
  const silent =
    price.state === "live" &&
    hasLegs(price) &&
    old - (price.delay_ms ?? 0) > (feed.status.stale_after + GRACE_SECONDS) * 1000;
  const grave = [
    price.conflict && "memos disagree",
    legs("halted:", halted),
    silent && `nothing new for ${age(old)}: is a pricer running?`,
  ];
  const slight = [
    legs("no quote for", price.waiting, wide),
    legs("bid and ask too far apart:", wide),
    price.held && "named by a held memo",
    !resting && legs("old quote for", price.stale, halted),
  ];
  return { state: price.conflict ? "conflict" : silent ? "silent" : price.state, figure: price.price, doubts, grave, slight };
}

/** A cash-only price never changes, so it has no age. */
export const hasLegs = (price) => Object.keys(price.legs).length > 0;
