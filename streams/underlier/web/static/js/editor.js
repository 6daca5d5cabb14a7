// The terms of one root, as fields that a person can correct.

import { choice, field, h } from "./dom.js";
import { formulaText } from "./terms.js";

const NUMBERS = {
  multiplier: "Multiplier",
  strike_divisor: "Strike divisor",
  strike_reduction: "Strike reduction",
  contract_multiplier: "Contract multiplier",
};
export const BLANK = {
  product: "option",
  status: "final",
  multiplier: "100",
  strike_divisor: "1",
  strike_reduction: "0",
  contract_multiplier: "1",
  deliverable: [{ type: "security" }],
};

/** An element whose `read()` gives the terms. What it has no field for is kept from the draft. */
export function termsEditor(draft) {
  const items = h("div.stack", draft.deliverable.map(itemEditor));
  const text = (label, name, more) => field(label, { name, value: draft[name], ...more });
  const printed = draft.formula?.source === "printed";
  const keep = h("input", { type: "checkbox", checked: printed });
  const element = h(
    "fieldset.draft.stack",
    h(
      "div.line.fields",
      text("Root", "root"),
      text("Former root", "previous_root"),
      choice("Product", "product", ["option", "future"], draft.product),
      choice("Status", "status", ["final", "provisional", "anticipated", "retired"], draft.status),
      text("Effective date", "effective_date", { type: "date" }),
    ),
    h("div.line.fields", Object.entries(NUMBERS).map(([name, label]) => text(label, name))),
    items,
    printed &&
      h("label.check", keep, "Keep the printed formula", h("b.mono", formulaText(draft.formula))),
    h(
      "div.line",
      changer("Add an item", () => items.append(itemEditor({ type: "security" }))),
      changer("Remove this root", () => element.remove()),
    ),
  );

  element.read = () => {
    const given = (name) => element.elements[name].value.trim() || null;
    const names = ["product", "status", "effective_date", ...Object.keys(NUMBERS)];
    const retired = given("status") === "retired";
    return {
      ...draft,
      ...Object.fromEntries(names.map((name) => [name, given(name)])),
      root: given("root")?.toUpperCase() ?? "",
      previous_root: given("previous_root")?.toUpperCase() ?? null,
      deliverable: retired ? undefined : [...items.children].map((item) => item.read()),
      formula: keep.checked && !retired ? draft.formula : null,
    };
  };
  return element;
}

function itemEditor(item) {
  const element = h(
    "div.line.fields",
    { onchange: () => arrange() },
    choice("Delivers", "type", ["security", "cash_in_lieu", "cash"], item.type),
    field("Shares or dollars", { name: "size", value: item.quantity ?? item.amount }),
    field("Symbol", { name: "symbol", value: item.symbol }),
    changer("Remove", () => element.remove()),
  );
  const [type, size, symbol] = element.querySelectorAll("select, input");
  const arrange = () => (symbol.disabled = type.value === "cash");
  arrange();

  element.read = () => {
    const name = symbol.value.trim().toUpperCase();
    // A CUSIP or a company name belongs to the symbol that it was read with.
    const same = type.value === item.type && (type.value === "cash" || name === item.symbol);
    const figure = size.value.trim();
    const fields = type.value === "cash" ? { amount: figure } : { symbol: name, quantity: figure };
    return { ...(same && item), type: type.value, ...fields };
  };
  return element;
}

/** A button that alters the form, and says so as typing would. */
export function changer(label, change) {
  function onclick({ target }) {
    target.dispatchEvent(new Event("input", { bubbles: true }));
    change();
  }
  return h("button.quiet", { type: "button", onclick }, label);
}
