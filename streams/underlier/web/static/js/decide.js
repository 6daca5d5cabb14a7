// A decision in two steps: see exactly what it would do, then publish it. And the log of them.

import { button, failure, field, fold, folds, h, rootLinks, wideTable } from "./dom.js";
import { counted, doubtWords, forPage, moment, priceText } from "./format.js";
import { write } from "./http.js";
import { afterDrawing, focusOn, forget, kept } from "./state.js";
import { termsList } from "./terms.js";

const MOST_IN_FULL = 6;
const DONE = { accept: "Accepted", dismiss: "Dismissed", withdraw: "Withdrawn", confirm: "Confirmed", undo: "Undone" };
const person = { who: localStorage.getItem("who") ?? "" };
let published = null;

const send = (request) => write("page/decisions", JSON.stringify(request));

/**
 * `key` names the half-written decision, and `start` gives its first values. `fields(values)` draws
 * them. `actions` maps a button's label to a function from them to the request, or to null if
 * they are at fault. `done` is called once it is published.
 */
export function decisionForm(key, { start, fields, actions, done }) {
  const draft = kept(key, () => ({ values: { why: "", ...start?.() } }));
  const { values } = draft;
  const requestOf = (label) => {
    const request = actions[label](values);
    return request && { ...request, who: person.who, why: values.why };
  };
  const reveal = () => afterDrawing(() => document.getElementById(key)?.scrollIntoView({ block: "nearest" }));

  async function onsubmit({ submitter }) {
    localStorage.setItem("who", person.who);
    const request = requestOf(submitter.value);
    values.checked = !request;
    if (!request) return focusOn("[aria-invalid=true]");
    const attempt = (draft.attempt = { label: submitter.value, request });
    await send({ ...request, preview: true }).then(
      (preview) => (attempt.preview = preview),
      (error) => (attempt.error = error),
    );
    reveal();
  }

  async function publish() {
    const { attempt } = draft;
    attempt.sending = true;
    try {
      published = await send({ ...attempt.request, seen: attempt.preview.seen });
      forget(key);
      folds[key] = false;
      done?.();
      focusOn("main");
    } catch (error) {
      Object.assign(attempt, { error, preview: null });
    }
  }

  // An edit voids the preview, so that what is published is what was seen.
  const { label, request } = draft.attempt ?? {};
  if (!actions[label] || JSON.stringify(request) !== JSON.stringify(requestOf(label))) draft.attempt = null;
  const { preview, error, sending } = draft.attempt ?? {};
  return h(
    "form.stack",
    { key, onsubmit },
    fields?.(values),
    h(
      "div.line.fields",
      field("Your name", person, "who", { required: true }),
      field("Reason", values, "why", { required: true, kind: "wide" }),
      Object.keys(actions).map((name) => h("button", { value: name }, `${name}…`)),
    ),
    h(
      "div.stack",
      { id: key, "aria-live": "polite" },
      failure(error),
      preview && [
        previewOf(preview),
        h("div", h("button.primary", { type: "button", disabled: sending, onclick: publish }, "Publish decision")),
      ],
    ),
  );
}

export const foldedDecision = (key, summary, form) => fold(key, summary, () => decisionForm(key, form));

function previewOf({ logged, adjustments, effects, skipped, queue, unpriced }) {
  const terms = (state) => [h("span.mono", state.terms), state.remarks.map((remark) => h("p.warn", doubtWords(remark)))];
  const price = (state) => h("span.mono", state.price ? `${state.indicative ? "≈" : ""}${priceText(state.price)}` : "none");
  const rows = effects.map(({ root, before, after }) => [h("b.mono.nowrap", root), terms(before), price(before), terms(after), price(after)]);
  return [
    adjustments.length <= MOST_IN_FULL && adjustments.map((each) => h("div.draft", termsList(each))),
    rows.length > 0
      ? h("div.scrolls.effects", wideTable(["Root", "Terms now", ">Price now", "Terms after", ">Price after"], rows))
      : h("p", "No root's terms or price will change."),
    unpriced && h("p.warn", `These prices lack the feed's quotes: ${unpriced}`),
    queue && h("p", `Memo ${logged.memo} will ${queue === "leaves" ? "leave" : "return to"} the queue.`),
    wordings(logged),
    skippedRoots(skipped),
  ];
}

const wordings = ({ passed }) => passed.map((wording) => h("p.dim", `Passed for every memo: ${wording}`));

function skippedRoots(skipped) {
  const each = Object.entries(skipped).map(([root, why]) => h("p", rootLinks([root]), `: ${forPage(why)}.`));
  return each.length > 0 && h("div.scrolls.warn", `${counted(each.length, "root")} skipped:`, each);
}

const someRoots = (roots) => [
  rootLinks(roots.slice(0, MOST_IN_FULL)),
  roots.length > MOST_IN_FULL && ` and ${counted(roots.length - MOST_IN_FULL, "more root")}`,
];

export const forgetLastDecision = () => (published = null);

/** What was just published from this tab. It is above the view, which the decision may change. */
export function lastDecision() {
  if (!published) return null;
  const { logged, skipped, queue } = published;
  function dismiss() {
    forgetLastDecision();
    focusOn("main");
  }
  return h(
    "div.published",
    { role: "status" },
    h(
      "div",
      h("b.up", `Published. ${DONE[logged.action]}${logged.roots.length ? ":" : ""}`),
      someRoots(logged.roots),
      queue && `. Memo ${logged.memo} ${queue === "leaves" ? "is decided, and has left" : "is back in"} the queue.`,
      skippedRoots(skipped),
    ),
    button("OK", dismiss),
  );
}

/** Newest first, each with a way to take it back. */
export function decisionList(decisions) {
  return decisions.toReversed().map((logged) => {
    const { id, ts, action, who, why, memo, roots, undone } = logged;
    const undo = { actions: { Undo: () => ({ action: "undo", name: id }) } };
    return h(
      "div.decision",
      { key: id },
      h(
        "p",
        h("span.mono.dim", moment(ts)),
        " ",
        h(undone ? "s" : "span", h("b", action), ` by ${who}: ${why}`),
        undone && " (undone)",
        h("span.dim", " ·", memo.startsWith("#") && ` ${memo}`, someRoots(roots)),
      ),
      wordings(logged),
      !undone && action !== "undo" && foldedDecision(`undo ${id}`, "Undo this decision", undo),
    );
  });
}
