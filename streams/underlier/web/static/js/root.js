// One root: its prices, the timeline of its terms, and the memo behind each.

import { decisionForm } from "./decide.js";
import { field, fill, h, panel, rootLink, show, tag } from "./dom.js";
import { doubtsPanel } from "./doubts.js";
import { feed } from "./feed.js";
import { moment } from "./format.js";
import { ask } from "./http.js";
import { findings, memoPane } from "./memo.js";
import { quotePanel } from "./quote.js";
import { termsList } from "./terms.js";

export function rootView(main, name, signal) {
  const root = name.toUpperCase();
  const view = h("div.view");
  let quotes = [];
  let shown = null;
  fill(main, view);

  async function load() {
    if (!feed.book) return;
    const rows = feed.book.rows.filter((row) => row.root === root);
    const page = await ask(`page/roots/${encodeURIComponent(root)}`).catch((error) => error);
    // Other roots' memos must not wipe a half-written decision, nor a lost link the page.
    const content = JSON.stringify([rows, page.history, page.decisions, page.doubts, page.delivering]);
    if (content === shown || (shown && page instanceof Error)) return;
    shown = content;
    await show(view, async () => {
      if (page instanceof Error) throw page;
      quotes = rows.map((row) => {
        const terms = page.history.find(({ terms }) => terms.id === row.id)?.terms;
        return quotePanel(row, row.status !== "retired" && terms?.formula, page[row.stream], page.doubts);
      });
      return layout(root, rows[0], page, quotes);
    });
    paint();
  }

  const paint = () => quotes.forEach((quote) => quote.paint());
  feed.addEventListener("book", load, { signal });
  feed.addEventListener("tick", paint, { signal });
  load();
}

function layout(root, row, { history, decisions, doubts, expiry, delivering }, quotes) {
  const heirs =
    delivering.length > 0 &&
    h("p.notice", `${root} is delivered by`, delivering.map((other) => [" ", rootLink(other)]));
  if (!history.length) return [h("h1.mono", root), h("p.dim", "No adjusted root has this name."), heirs];
  const [values, beside] = [h("div.stack"), h("div.stack")];
  const steps = history.toReversed().map((step) => {
    const { terms, formula, standing } = step;
    const button = h(
      "button",
      { onclick: () => choose(step) },
      h("span.mono", terms.effective_date ?? "date not set"),
      tag(standing),
      h("span.mono.rest", terms.root === root ? formula || "retired" : `became ${terms.root}`),
      terms.memo_number && h("span.dim", `#${terms.memo_number}`),
    );
    return Object.assign(step, { button });
  });

  async function choose(step) {
    const { terms, standing } = step;
    for (const other of steps) other.button.ariaCurrent = String(other === step);
    const inferred = standing === "reported" || standing === "implied";
    const reading = inferred
      ? new Error("No memo gives these terms.")
      : await ask(`page/memos/${terms.memo_id}`).catch((error) => error);
    if (step.button.ariaCurrent !== "true") return;
    const pane = reading instanceof Error || !reading.text ? null : memoPane(reading, terms.root);
    fill(beside, pane?.element ?? panel("Memo", h("p.dim", reading.message ?? reading.memo.subject)));
    fill(
      values,
      panel("Terms", termsList(terms, pane), terms.root !== root && h("p", "See ", rootLink(terms.root))),
      pane && panel("How it was read", findings(reading)),
      standing !== "withdrawn" && !inferred && actions(terms, standing),
    );
  }

  const current = steps.find((step) => step.terms.id === row?.id);
  choose(current ?? steps.find((step) => step.standing === "in force") ?? steps[0]);
  const about = [row?.was && `was ${row.was}`, steps[0].terms.company].filter(Boolean).join(" · ");
  const decided = decisions.map(({ action, who, why, ts }) =>
    h("p", h("span.mono.dim", moment(ts)), " ", h("b", action), ` by ${who}: ${why}`),
  );
  return [
    h("div.line", h("h1.mono", root), h("span.dim", about)),
    h(
      "div.split",
      h(
        "div.stack",
        doubts.length > 0 && doubtsPanel(root, doubts),
        quotes.map((quote) => quote.element),
        !row && h("p.notice.dim", "This root has no price stream just now."),
        expiry && h("p.notice.warn", `OCC has accelerated its expirations: none is later than ${expiry}.`),
        heirs,
        panel("Timeline", h("div.choices", steps.map((step) => step.button)), decided),
        values,
      ),
      beside,
    ),
  ];
}

function actions(terms, standing) {
  const form = (summary, ...rest) => h("details", h("summary", summary), decisionForm(...rest));
  const date = { name: "date", type: "date", required: true, value: terms.effective_date };
  return h(
    "section.panel",
    standing === "anticipated" &&
      form("Confirm these terms with a date", field("Effective date", date), {
        Confirm: (given) => ({ action: "confirm", name: terms.root, effective_date: given.date.value }),
      }),
    form("Withdraw these terms", null, { Withdraw: () => ({ action: "withdraw", name: terms.id }) }),
  );
}
