// The page's copy of the prices and the book, and whether it can be trusted just now.
// Views listen for "tick" (prices or time moved) and "book" (terms or held memos changed).

import { ask } from "./http.js";

const SILENCE_MS = 6000;
const SPARK_POINTS = 60;

export const feed = Object.assign(new EventTarget(), {
  prices: { firm: new Map(), indicative: new Map() },
  sparks: { firm: new Map(), indicative: new Map() },
  book: null,
  status: {},
  fault: "Connecting to the server.",
  goodAt: null,
  /** By the server's clock, so that a wrong one here does not hide a price's age. */
  now: () => Date.now() + skew,
});

let skew = 0;
let source = null;
let heardAt = 0;
let edition = null;
let loading = false;

const announce = (name) => feed.dispatchEvent(new Event(name));

export function follow() {
  connect();
  setInterval(watch, 1000);
  // A browser allows six connections to a server, which background tabs would use up.
  document.addEventListener("visibilitychange", () => {
    if (document.hidden) lose("Paused while this tab is hidden.");
    else connect();
  });
}

function connect() {
  source?.close();
  source = new EventSource("page/events");
  heardAt = Date.now();
  const opened = source;
  let fresh = true;
  source.onerror = () => lose("The connection to the server is lost.");
  source.addEventListener("status", ({ data }) => {
    // The server may be another one now, and it states every price again.
    if (fresh) forget(opened);
    heardAt = Date.now();
    feed.status = JSON.parse(data);
    // The quickest event sets the clock. A late one must not make late prices look new.
    skew = Math.max(fresh ? -Infinity : skew, feed.status.ts - heardAt);
    fresh = false;
    if (feed.now() - feed.status.ts > SILENCE_MS) return lose("The connection has fallen behind.");
    feed.fault = feed.status.ok ? null : `The server has lost Kafka: ${feed.status.detail}.`;
    if (feed.status.ok) feed.goodAt = feed.status.ts;
    loadBook();
    announce("tick");
  });
  for (const [stream, prices] of Object.entries(feed.prices)) {
    source.addEventListener(stream, ({ data }) => {
      for (const price of JSON.parse(data)) {
        if (prices.get(price.root)?.adjustment_id !== price.adjustment_id && prices.has(price.root)) {
          feed.sparks[stream].delete(price.root);
        }
        prices.set(price.root, price);
      }
      announce("tick");
    });
  }
}

async function forget(opened) {
  edition = null;
  for (const prices of Object.values(feed.prices)) prices.clear();
  const sparks = await ask("page/sparks").catch(() => null);
  if (!sparks || source !== opened) return;
  for (const stream in sparks) feed.sparks[stream] = new Map(Object.entries(sparks[stream]));
}

function lose(why) {
  source?.close();
  source = null;
  feed.fault = why;
  announce("tick");
}

function watch() {
  // A cut cable or a frozen server raises no error, so silence counts as one.
  if (source && Date.now() - heardAt > SILENCE_MS) lose("The server has stopped answering.");
  else if (!source && !document.hidden) connect();
  if (!feed.fault) sample();
  announce("tick");
}

function sample() {
  for (const [stream, prices] of Object.entries(feed.prices)) {
    const sparks = feed.sparks[stream];
    for (const price of prices.values()) {
      if (price.price === null || price.sampled) continue;
      price.sampled = true;
      if (!sparks.has(price.root)) sparks.set(price.root, []);
      const points = sparks.get(price.root);
      if (points.push(Number(price.price)) > SPARK_POINTS) points.shift();
    }
  }
}

/** One load at a time. A failed or overtaken one is made good at the next status event. */
async function loadBook() {
  const wanted = feed.status.edition;
  if (loading || wanted === edition) return;
  loading = true;
  const book = await ask("page/book").catch(() => null);
  loading = false;
  if (!book) return;
  feed.book = book;
  edition = wanted;
  announce("book");
}
