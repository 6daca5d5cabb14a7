// One adjustment's values. Pointing at one, or tabbing to it, lights its words in the memo.

import { h } from "./dom.js";
import { dollars, sourceWords, words } from "./format.js";
import { light } from "./memo.js";

export function formulaText({ legs, cash }) {
  const parts = Object.entries(legs).map(([leg, w]) => (Number(w) === 1 ? leg : `${w} (${leg})`));
  if (Number(cash) || !parts.length) parts.push(cash);
  return parts.join(" + ").replace("+ -", "- ");
}

function itemText(item) {
  const about = item.approximate ? "about " : "";
  if (item.type === "cash") return `${about}${dollars(item.amount)} cash`;
  const shares = `${about}${item.quantity} ${item.symbol}`;
  return item.type === "security" ? shares : `cash in lieu of ${shares}`;
}

/** `reading` is that of their memo, if it is in sight. */
export function termsList(terms, reading) {
  // An operator's values are not the memo's, even where the two agree.
  const cited = reading && !terms.decided_ts;
  const value = (text, field, read) => {
    const name = terms.recited ? `recited_${field.replace("effective_", "")}` : field;
    const test = (e) =>
      e.field === name &&
      (!e.roots.length || e.roots.includes(terms.root)) &&
      (read === undefined || e.value === read);
    if (!cited || !reading.evidence.some(test)) return h("span", text);
    const [on, off] = [() => light(test), () => light(null)];
    const handlers = { onmouseenter: on, onfocus: on, onmouseleave: off, onblur: off };
    return h("span.sourced", { tabindex: 0, ...handlers }, text);
  };
  const item = (it) =>
    h(
      "li",
      value(itemText(it), "deliverable", it.amount ? `$${it.amount}` : `${it.quantity} ${it.symbol}`),
      it.name && h("span.dim", ` ${it.name}`),
      it.cusip && h("span.dim", " · ", value(it.cusip, "cusip", it.cusip)),
    );
  const unless = (usual, label, field) =>
    Number(terms[field]) !== usual && [label, value(terms[field], field)];
  const renamed = terms.previous_root && terms.previous_root !== terms.root;
  const { formula } = terms;
  // Terms with no memo are in force, though their record has the status of those that are not.
  const status = terms.source && terms.status === "anticipated" ? "indicative" : terms.status;

  const rows = [
    ["Root", value(renamed ? `${terms.previous_root} → ${terms.root}` : terms.root, "root")],
    ["Effective", value(terms.effective_date ?? "not set", "effective_date")],
    ["Event", [words(terms.kinds), terms.product, status].filter(Boolean).join(" · ")],
    formula && [
      "Formula",
      [h("span.mono", value(formulaText(formula), "formula")), h("span.dim", ` ${formula.source}`)],
    ],
    formula && ["Delivers", terms.deliverable.length ? h("ul", terms.deliverable.map(item)) : "nothing"],
    ["Multiplier", value(terms.multiplier, "multiplier")],
    unless(1, "Strike divisor", "strike_divisor"),
    unless(0, "Strike reduction", "strike_reduction"),
    unless(1, "Contract multiplier", "contract_multiplier"),
    terms.delayed_settlement && ["Settlement", "delayed"],
    terms.recited && ["Source", "recalled by a later memo"],
    terms.source && ["Source", sourceWords(terms.source)],
    terms.decided_ts && ["Source", "set by a person"],
  ];
  return h("dl", rows.filter(Boolean).map(([label, shown]) => [h("dt", label), h("dd", shown)]));
}
