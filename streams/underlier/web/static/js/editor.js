// The terms of roots, as fields that a person can correct.

import { button, checkbox, choice, field, h } from "./dom.js";
import { focusOn } from "./state.js";
import { formulaText } from "./terms.js";

const NUMBERS = {
  multiplier: "Multiplier",
  strike_divisor: "Strike divisor",
  strike_reduction: "Strike reduction",
  contract_multiplier: "Contract multiplier",
};
const BLANK = {
  product: "option",
  status: "final",
  multiplier: "100",
  strike_divisor: "1",
  strike_reduction: "0",
  contract_multiplier: "1",
  deliverable: [{ type: "security" }],
};
const ITEM_TYPES = { security: "security", cash_in_lieu: "cash in lieu", cash: "cash" };
const named = (...values) => Object.fromEntries(values.map((value) => [value, value]));
let serial = 0;

/** What was typed as `{ figure }` or `{ fault }`. A comma may only group thousands. */
function number(text = "") {
  const [, sign, digits] = text.trim().match(/^(-?)\$?\s*((?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d+)?)$/) ?? [];
  return digits ? { figure: sign + digits.replaceAll(",", "") } : { fault: "Give a number, such as 1,475.00" };
}

export function positive(text) {
  const read = number(text);
  return read.fault || Number(read.figure) > 0 ? read : { fault: "It must be more than 0" };
}

const itemDraft = (item) => ({ ...item, read: item, key: `item-${++serial}`, size: item.quantity ?? item.amount });

function rootDraft(terms) {
  const [keep, items] = [terms.formula?.source === "printed", terms.deliverable.map(itemDraft)];
  return { ...terms, read: terms, key: `root-${++serial}`, keep, items };
}

/** The editor's first values. */
export const startEditing = (adjustments) => ({ roots: (adjustments.length ? adjustments : [BLANK]).map(rootDraft) });

const symbolOf = (text) => (text ?? "").trim().toUpperCase();

function readItem(draft) {
  const { read, type } = draft;
  const [symbol, size] = [symbolOf(draft.symbol), (type === "cash" ? number : positive)(draft.size)];
  const isSymbol = type === "cash" || /^[A-Z0-9][A-Z0-9 ./-]{0,23}$/.test(symbol);
  // A CUSIP or a company name belongs to the symbol that it was read with.
  const same = type === read.type && (type === "cash" || symbol === read.symbol);
  const fields = type === "cash" ? { amount: size.figure } : { symbol, quantity: size.figure };
  const faults = { size: size.fault, symbol: !isSymbol && "Give a symbol, such as WH" };
  return { value: { ...(same && read), type, ...fields }, faults };
}

/** The terms, and what is wrong with each field. What has no field is kept as it was read. */
function readRoot(draft, all) {
  const { read, product, status, keep } = draft;
  const [root, former] = [symbolOf(draft.root), symbolOf(draft.previous_root)];
  const date = draft.effective_date || null;
  const retired = status === "retired";
  const items = retired ? [] : draft.items.map(readItem);
  const repeats = (other) => symbolOf(other.root) === root && (other.effective_date || null) === date;
  const rootFault = (name) => !/^[A-Z0-9]{1,12}$/.test(name) && "Give a root, such as WYND1";
  const value = { ...read, root, previous_root: former || null, product, status, effective_date: date };
  value.deliverable = retired ? undefined : items.map((item) => item.value);
  value.formula = keep && !retired ? read.formula : null;
  const faults = {
    root: rootFault(root) || (all.find(repeats) !== draft && "This root and date are given twice"),
    previous_root: former && rootFault(former),
    effective_date: !date && status !== "anticipated" && "Only anticipated terms may lack a date",
    empty: !retired && !items.length && !keep && !draft.worthless && "Add an item, or say that it delivers nothing",
  };
  for (const name in NUMBERS) {
    ({ figure: value[name], fault: faults[name] } = (name === "strike_reduction" ? number : positive)(draft[name]));
  }
  return { value, faults, items };
}

/** The edited terms, or null if a field is at fault. */
export function editedTerms({ roots }) {
  const read = roots.map((draft) => readRoot(draft, roots));
  const parts = read.flatMap((root) => [root, ...root.items]);
  return parts.some(({ faults }) => Object.values(faults).some(Boolean)) ? null : read.map(({ value }) => value);
}

function add(list, draft) {
  list.push(draft);
  focusOn(`#${draft.key} input`);
}

function remove(list, draft, next) {
  list.splice(list.indexOf(draft), 1);
  focusOn(next);
}

export function termsEditor({ roots, checked }) {
  return [
    roots.map((draft) => rootEditor(draft, roots, checked ? readRoot(draft, roots) : { faults: {}, items: [] })),
    h("div.add-root", button("Add a root", () => add(roots, rootDraft(BLANK)), "quiet")),
  ];
}

function rootEditor(draft, roots, { faults, items }) {
  const text = (label, name, more) => field(label, draft, name, { fault: faults[name], ...more });
  const itemEditor = (item, i) =>
    h(
      "div.line.fields",
      { key: item.key, id: item.key },
      choice("Delivers", item, "type", ITEM_TYPES),
      field("Shares or dollars", item, "size", { fault: items[i]?.faults.size }),
      field("Symbol", item, "symbol", { fault: items[i]?.faults.symbol, disabled: item.type === "cash" }),
      button("Remove", () => remove(draft.items, item, `#${draft.key} .add-item`), "quiet"),
    );
  return h(
    "fieldset.draft.stack",
    { key: draft.key, id: draft.key },
    h(
      "div.line.fields",
      text("Root", "root"),
      text("Former root", "previous_root"),
      choice("Product", draft, "product", named("option", "future")),
      choice("Status", draft, "status", named("final", "provisional", "anticipated", "retired")),
      text("Effective date", "effective_date", { type: "date" }),
    ),
    h("div.line.fields", Object.entries(NUMBERS).map(([name, label]) => text(label, name))),
    draft.items.map(itemEditor),
    !draft.items.length && checkbox("It delivers nothing, and is priced at 0", draft, "worthless"),
    faults.empty && h("p.error", { role: "alert", tabindex: -1, "aria-invalid": true }, faults.empty),
    draft.read.formula?.source === "printed" &&
      checkbox(["Keep the printed formula", h("b.mono", formulaText(draft.read.formula))], draft, "keep"),
    h(
      "div.line",
      button("Add an item", () => add(draft.items, itemDraft({ type: "security" })), "quiet.add-item"),
      button("Remove this root", () => remove(roots, draft, ".add-root button"), "quiet"),
    ),
  );
}
