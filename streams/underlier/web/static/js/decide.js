// A decision in two steps: see exactly what it would do, then publish it.

import { failure, field, fill, h, show, table } from "./dom.js";
import { write } from "./http.js";
import { formulaText, termsList } from "./terms.js";

const MOST_IN_FULL = 6;
const send = (asked) => write("page/decisions", JSON.stringify(asked));

/** `actions` maps a button's label to a function from the form's fields to the request. */
export function decisionForm(fields, actions) {
  const outcome = h("div.stack", { "aria-live": "polite" });
  const form = h(
    "form.stack",
    // An edit voids the preview, so that what is published is what was seen.
    { onsubmit, oninput: () => show(outcome, async () => null) },
    fields,
    h(
      "div.line.fields",
      field("Your name", { name: "who", required: true, value: localStorage.getItem("who") }),
      field("Reason", { name: "why", required: true }, "wide"),
      Object.keys(actions).map((label) => h("button", { value: label }, `${label}…`)),
    ),
    outcome,
  );

  async function onsubmit(event) {
    event.preventDefault();
    const { who, why } = form.elements;
    localStorage.setItem("who", who.value);
    const asked = { ...actions[event.submitter.value](form.elements), who: who.value, why: why.value };
    await show(outcome, async () => preview(await send({ ...asked, preview: true }), asked));
    outcome.scrollIntoView({ block: "nearest" });
  }

  function preview({ action, adjustments, withdrawn, settles = [] }, asked) {
    async function publish({ target }) {
      target.disabled = true;
      try {
        await send(asked);
        fill(outcome, h("p.notice.up", "Published."));
      } catch (error) {
        fill(outcome, failure(error));
      }
    }
    return [
      adjustments.length > 0 && h("p", "These terms will be priced:"),
      adjustments.length > MOST_IN_FULL
        ? h("div.shares", table(["Root", "Formula"], adjustments.map((t) => [t.root, formulaText(t.formula)])))
        : adjustments.map((terms) => h("div.draft", termsList(terms))),
      withdrawn.length > 0 && h("p", `Adjustments that will be withdrawn: ${withdrawn.length}.`),
      action === "dismiss" &&
        h("p", settles.length ? "The doubt will be settled" : "The memo will leave the queue", ", and no terms will change."),
      h("div", h("button.primary", { type: "button", onclick: publish }, "Publish decision")),
    ];
  }

  return form;
}
