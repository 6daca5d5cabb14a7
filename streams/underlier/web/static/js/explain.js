// One option contract in plain words.

import { field, fill, h, panel, rootLink, show, tag } from "./dom.js";
import { doubtNotice } from "./doubts.js";
import { dollars, rounded } from "./format.js";
import { ask } from "./http.js";

export function explain(main, contract) {
  const result = h("div.stack", { "aria-live": "polite" });
  const symbol = { name: "contract", id: "search", required: true, value: contract };
  const form = h(
    "form.panel",
    { onsubmit },
    h(
      "div.line.fields",
      field("Contract, as OSI or your broker writes it", { ...symbol, placeholder: "WYND1 180720C00110000" }, "wide"),
      field("Leg prices, if not the feed's", { name: "quotes", placeholder: "WYND=48.71, WH=61.40" }, "wide"),
      h("button.primary", "Explain"),
    ),
    h(
      "div.line.fields",
      field("Premium (optional)", { name: "premium", inputmode: "decimal" }),
      field("Terms as of (optional)", { name: "as_of", type: "date" }),
      field("Held under this symbol on (optional)", { name: "held_on", type: "date" }),
    ),
  );
  fill(main, h("div.view.narrow", form, result));
  form.elements.contract.focus();
  if (contract) form.requestSubmit();

  function onsubmit(event) {
    event.preventDefault();
    const { contract, quotes, ...rest } = Object.fromEntries(new FormData(form));
    const pairs = quotes.split(/[,;]/).map((pair) => ["quote", pair.trim()]);
    const query = new URLSearchParams([...pairs, ...Object.entries(rest)].filter(([, v]) => v));
    const path = encodeURIComponent(contract.trim());
    history.replaceState(null, "", `#/explain/${path}`);
    show(result, async () => answer(await ask(`api/explain/${path}?${query}`)));
  }
}

function answer(found) {
  const indicative = found.terms === "anticipated" ? "indicative" : "";
  const tile = (label, value) => h(`div.panel.${indicative}`, h("h2", label), h("b", value ?? "–"));
  const assumed = found.assumed_before && h("span.warn", `if held from before ${found.assumed_before}`);
  const call = found.right === "call";
  const [leg] = Object.keys(found.formula.legs);
  const priced = found.underlying_price !== null;
  return [
    h(
      "div.line",
      h("h1", rootLink(found.root), ` ${found.strike} ${found.right}`),
      h("span.dim", `expiration ${found.expiration}`),
      assumed,
      tag(indicative || found.terms),
      found.stale.length > 0 && tag("stale"),
      found.alternatives && h("span.warn", "This symbol reads more than one way: see below."),
    ),
    h(
      "div.tiles",
      tile("Underlying", priced ? rounded(found.underlying_price) : null),
      tile("In the money", priced ? (found.in_the_money ? "Yes" : "No") : null),
      tile("Intrinsic value", priced ? dollars(found.intrinsic_value) : null),
      found.contracts !== "1" && tile("Contracts for each one", found.contracts),
      tile(call ? "Exercise costs" : "Exercise brings", dollars(found.exercise_cost)),
      found.break_even && tile(`In the money ${call ? "above" : "below"}`, `${leg} ${found.break_even}`),
    ),
    found.doubts?.map(doubtNotice),
    h("section.panel", h("div.prose", found.summary.map((sentence) => h("p", sentence)))),
    found.notes.length > 0 && panel("Bear in mind", found.notes.map((note) => h("p.warn", note))),
  ];
}
