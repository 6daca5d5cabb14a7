// One root: its prices, the timeline of its terms, and the memo behind each.

import { decisionList, foldedDecision } from "./decide.js";
import { failure, field, folds, h, panel, rootLink, rootLinks, tag } from "./dom.js";
import { doubtsPanel } from "./doubts.js";
import { editedTerms, startEditing, termsEditor } from "./editor.js";
import { feed } from "./feed.js";
import { remote } from "./http.js";
import { findings, memoPane } from "./memo.js";
import { closesPanel, quotePanel } from "./quote.js";
import { termsList } from "./terms.js";

const CONFLICT =
  "Two memos disagree on these terms and neither is the later, so there is no price. " +
  "Choose the wrong one below and withdraw it, or publish OCC's correction.";
// By root, the id of the terms that the person has chosen to see.
const chosen = new Map();

export function view(name) {
  const root = name.toUpperCase();
  const { data: page, error } = feed.book ? remote(`page/roots/${encodeURIComponent(root)}`, feed.edition) : {};
  return h("div.view", failure(error), page ? layout(root, page) : !error && h("p.dim", "Loading…"));
}

function layout(root, { history, decisions, doubts, expiry, delivering }) {
  const heirs = delivering.length > 0 && h("p.notice", `${root} is delivered by`, rootLinks(delivering));
  if (!history.length) return [h("h1.mono", root), h("p.dim", whyNoPrice(root, [])), heirs];
  const rows = feed.book.rows.filter((row) => row.root === root && row.stream !== "upcoming");
  const steps = history.toReversed();
  const withId = (id) => steps.find(({ terms }) => terms.id === id);
  const inForce = steps.find(({ standing }) => standing === "in force");
  const current = withId(rows[0]?.id) ?? inForce ?? steps[0];
  const step = withId(chosen.get(root)) ?? current;
  const { terms, standing } = step;
  const inferred = ["reported", "implied", "no longer reported"].includes(standing);
  const hasMemo = step.has_memo && !inferred;
  const memo = hasMemo ? remote(`page/memos/${terms.memo_id}`) : {};
  const reading = memo.data?.reading.text ? memo.data.reading : null;
  const stepButton = (each) =>
    h(
      "button",
      { key: each.terms.id, "aria-current": each === step, onclick: () => chosen.set(root, each.terms.id) },
      h("span.mono", each.terms.effective_date ?? "date not set"),
      tag(each.standing),
      h("span.mono.rest", each.terms.root === root ? each.formula || "retired" : `became ${each.terms.root}`),
      each.terms.memo_number && h("span.dim", `#${each.terms.memo_number}`),
    );
  const about = [rows[0]?.was && `was ${rows[0].was}`, steps[0].terms.company].filter(Boolean).join(" · ");
  return [
    h("div.line", h("h1.mono", root), h("span.dim", about)),
    h(
      "div.split",
      h(
        "div.stack",
        doubts.length > 0 && doubtsPanel(root, doubts),
        rows.map((row) => quotePanel(row, row.status !== "retired" && withId(row.id)?.terms.formula, doubts)),
        (inForce?.standard || !rows.length) && h("p.notice.dim", whyNoPrice(root, steps)),
        expiry && h("p.notice.warn", `OCC has accelerated its expirations: none is later than ${expiry}.`),
        heirs,
        closesPanel(root),
        panel(
          "Timeline",
          steps.some((each) => each.standing === "conflict") && h("p.notice.error", CONFLICT),
          h("div.choices", steps.map(stepButton)),
        ),
        panel("Terms", termsList(terms, reading), terms.root !== root && h("p", "See ", rootLink(terms.root))),
        reading && panel("How it was read", findings(reading)),
        // Typing in a form chooses its terms, so that it stays in sight if someone else replaces them.
        !inferred && h("section.panel", { oninput: () => chosen.set(root, terms.id) }, actions(root, terms, standing)),
        decisions.length > 0 && panel("Decisions", decisionList(decisions)),
      ),
      reading ? memoPane(reading, terms.root) : panel("Memo", failure(memo.error) ?? h("p.dim", hasMemo ? "Loading…" : "No memo's text is behind these terms.")),
    ),
  ];
}

function whyNoPrice(root, steps) {
  if (steps.some((step) => step.standing === "upcoming" && step.terms.root === root && !step.standard)) {
    return "Its price starts when its terms do.";
  }
  const isOrdinary = /^[A-Z]+$/.test(root) || steps.some((step) => step.standing === "in force" && step.standard);
  return isOrdinary
    ? `${root} is an ordinary root. Its underlying is the stock itself, so it needs no price from us.`
    : "No terms are in force under this name, so it has no price.";
}

function actions(root, terms, standing) {
  const withdrawn = standing === "withdrawn";
  // A form that is open stays so when someone else withdraws the terms, with what was typed in it.
  const form = (action, summary, more) =>
    (!withdrawn || folds[`${action} ${terms.id}`]) &&
    foldedDecision(`${action} ${terms.id}`, summary, { done: () => chosen.delete(root), ...more });
  return [
    withdrawn && h("p.notice.warn", "These terms are withdrawn. Undo that decision to bring them back."),
    standing === "anticipated" &&
      form("confirm", "Confirm these terms with a date", {
        start: () => ({ date: terms.effective_date }),
        fields: (values) => field("Effective date", values, "date", { type: "date", required: true }),
        actions: { Confirm: ({ date }) => ({ action: "confirm", name: terms.root, effective_date: date }) },
      }),
    form("correct", "Correct these terms", {
      start: () => startEditing([terms]),
      fields: termsEditor,
      actions: { Correct: (values) => editedTerms(values) && { action: "correct", name: terms.id, terms: editedTerms(values) } },
    }),
    form("withdraw", "Withdraw these terms", { actions: { Withdraw: () => ({ action: "withdraw", name: terms.id }) } }),
  ];
}
