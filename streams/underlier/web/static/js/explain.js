// One option contract in plain words. All that is typed is in the address.

import { failure, field, h, notes, rootLink, tag, tile } from "./dom.js";
import { doubtNotice } from "./doubts.js";
import { feed } from "./feed.js";
import { dollars, forPage, priceText, sourceWords } from "./format.js";
import { query, remote } from "./http.js";
import { focusOn } from "./state.js";

const FIELDS = ["quote", "premium", "as_of", "held_on"];
const typed = { contract: "" };
let asked = null;

function path() {
  const fields = query(Object.fromEntries(FIELDS.map((name) => [name, typed[name]])));
  return `explain/${encodeURIComponent(typed.contract.trim())}${fields.size ? `?${fields}` : ""}`;
}

const remember = () => history.replaceState(null, "", `#/${path()}`);

export function enter(contract, given) {
  if (contract || given.size) {
    Object.assign(typed, { contract }, Object.fromEntries(FIELDS.map((name) => [name, given.get(name)])));
    asked = contract && path();
  } else remember();
  focusOn("#search");
}

export function view() {
  const { data, error } = asked ? remote(`api/${asked}`, Math.floor(feed.seconds / 2)) : {};
  const edited = asked && asked !== path();
  const isRoot = /^\w{1,7}$/.test(typed.contract.trim());
  const symbol = { id: "search", required: true, kind: "wide", placeholder: "WYND1 180720C00110000" };
  const form = h(
    "form.panel",
    { onsubmit: () => (asked = path()), oninput: remember },
    h(
      "div.line.fields",
      field("Contract, as OSI or your broker writes it", typed, "contract", symbol),
      field("Leg prices, if not the feed's", typed, "quote", { placeholder: "WYND=48.71, WH=61.40", kind: "wide" }),
      h("button.primary", "Explain"),
    ),
    h(
      "div.line.fields",
      field("Premium (optional)", typed, "premium", { inputmode: "decimal" }),
      field("Terms as of (optional)", typed, "as_of", { type: "date" }),
      field("Held on (optional)", typed, "held_on", { type: "date", title: "A day on which it had this symbol" }),
    ),
  );
  return h(
    "div.view.narrow",
    form,
    edited ? h("p.notice.warn", "Press Explain to use what you have changed.") : failure(error),
    error && isRoot && h("p", "For what a root delivers, see ", rootLink(typed.contract.trim().toUpperCase())),
    data && h(`div.stack.${error || edited ? "outdated" : ""}`, answer(data)),
  );
}

function answer(explained) {
  const { right, underlying_price: price, unused_quotes: unused = [] } = explained;
  const indicative = explained.terms === "anticipated" ? "indicative" : "";
  const shown = (label, value) => tile(label, value, indicative);
  const [leg] = Object.keys(explained.formula.legs);
  return [
    h(
      "div.line",
      h("h1", rootLink(explained.root), ` ${explained.strike} ${right}`),
      h("span.dim", `expiration ${explained.expiration}`),
      explained.assumed_before && h("span.warn", `if held from before ${explained.assumed_before}`),
      tag(indicative || explained.terms),
      explained.source && h("span.dim", `terms from ${sourceWords(explained.source)}`),
      explained.stale.length > 0 && tag("stale"),
      explained.alternatives && h("span.warn", "This symbol reads more than one way: see below."),
    ),
    unused.length > 0 && h("p.notice.warn", explained.notes[0]),
    h(
      "div.tiles",
      shown("Underlying", price && priceText(price)),
      shown("In the money", price && (explained.in_the_money ? "Yes" : "No")),
      shown("Intrinsic value", price && dollars(explained.intrinsic_value)),
      explained.contracts !== "1" && shown("Contracts for each one", explained.contracts),
      shown(right === "call" ? "Exercise costs" : "Exercise brings", dollars(explained.exercise_cost)),
      explained.break_even && shown(`In the money ${right === "call" ? "above" : "below"}`, `${leg} ${explained.break_even}`),
    ),
    explained.doubts?.map(doubtNotice),
    h("section.panel", h("div.prose", explained.summary.map((sentence) => h("p.live-figure", forPage(sentence))))),
    notes(explained.notes.slice(unused.length ? 1 : 0)),
  ];
}
