// The page's copy of the prices and the book, and whether it can be trusted just now.

import { ask } from "./http.js";
import { redraw, redrawSoon } from "./state.js";

const SILENCE_MS = 6000;
const SPARK_POINTS = 60;

export const feed = {
  prices: { firm: new Map(), indicative: new Map() },
  sparks: { firm: new Map(), indicative: new Map() },
  book: null,
  /** Changes whenever the book may have: what was asked of the server is then asked again. */
  edition: null,
  /** How long the page has been open. It is the edition of what changes with the prices. */
  seconds: 0,
  status: {},
  fault: "Connecting to the server.",
  goodAt: null,
  /** By the server's clock, so that a wrong one here does not hide a price's age. */
  now: () => Date.now() + skew,
};

let skew = 0;
let source = null;
let heardAt = 0;
let connections = 0;

export function follow() {
  connect();
  setInterval(watch, 1000);
  addEventListener("resize", redrawSoon);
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
    feed.edition = `${connections} ${feed.status.edition}`;
    redrawSoon();
  });
  for (const [stream, prices] of Object.entries(feed.prices)) {
    source.addEventListener(stream, ({ data }) => {
      for (const price of JSON.parse(data)) {
        if (prices.get(price.root)?.adjustment_id !== price.adjustment_id && prices.has(price.root)) {
          feed.sparks[stream].delete(price.root);
        }
        prices.set(price.root, price);
      }
      redrawSoon();
    });
  }
}

async function forget(opened) {
  connections += 1;
  for (const known of [...Object.values(feed.prices), ...Object.values(feed.sparks)]) known.clear();
  const sparks = await ask("page/sparks").catch(() => null);
  if (!sparks || source !== opened) return;
  for (const stream in sparks) feed.sparks[stream] = new Map(Object.entries(sparks[stream]));
}

function lose(why) {
  source?.close();
  source = null;
  feed.fault = why;
  redraw();
}

function watch() {
  // A cut cable or a frozen server raises no error, so silence counts as one.
  if (source && Date.now() - heardAt > SILENCE_MS) lose("The server has stopped answering.");
  else if (!source && !document.hidden) connect();
  if (!feed.fault) sample();
  feed.seconds += document.hidden ? 0 : 1;
  redrawSoon();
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
