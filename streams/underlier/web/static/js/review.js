// What waits for a person: roots in doubt, and held memos with the form that settles one.

import { decisionForm, decisionList } from "./decide.js";
import { button, failure, h, panel } from "./dom.js";
import { doubtedRoots } from "./doubts.js";
import { editedTerms, startEditing, termsEditor } from "./editor.js";
import { feed } from "./feed.js";
import { memoName } from "./format.js";
import { remote } from "./http.js";
import { findings, memoPane } from "./memo.js";
import { afterDrawing } from "./state.js";

// Ids of memos: those decided here that the book still has as held, and those with a half-written decision.
const [decidedHere, edited] = [new Set(), new Set()];
// The open memo stays open when someone else decides it, so that no other takes its place unseen.
let open = null;
let logLength = 10;

export function enter(id) {
  const worthKeeping = edited.has(open) || feed.book?.held.some(({ memo }) => memo.id === open);
  open = id || (worthKeeping ? open : null);
  afterDrawing(() => document.querySelector(".queue [aria-current=true]")?.scrollIntoView({ block: "nearest" }));
}

export function onkey({ key, target }) {
  const ids = feed.book?.held.map(({ memo }) => memo.id) ?? [];
  const next = !target.closest("form") && ids[ids.indexOf(open) + { j: 1, k: -1 }[key]];
  if (next) location.hash = `#/review/${next}`;
  return Boolean(next);
}

export function view() {
  if (!feed.book) return h("p.view.dim", "Loading…");
  const { held, doubted } = feed.book;
  for (const id of decidedHere) if (!held.some(({ memo }) => memo.id === id)) decidedHere.delete(id);
  open ??= held.find(({ memo }) => !decidedHere.has(memo.id))?.memo.id;
  const entries = held.map(({ memo, problem }) =>
    h(
      "a",
      { key: memo.id, href: `#/review/${memo.id}`, "aria-current": memo.id === open },
      h("b.mono", memoName(memo)),
      h("span.mono.dim.date", memo.date),
      h("span.mono.roots", memo.roots.join(" ")),
      h("span.company", memo.company),
      h("span.rest.warn", problem),
    ),
  );
  const log = remote("page/log", feed.edition).data ?? [];
  return h(
    "div.view",
    doubtedRoots(doubted),
    panel("Held for review", held.length ? h("div.choices.queue", entries) : h("p.dim", "No memo is waiting for a person.")),
    open && workbench(open),
    log.length > 0 &&
      panel(
        "Decisions",
        decisionList(log.slice(-logLength)),
        log.length > logLength && h("div", button("Show earlier ones", () => (logLength *= 5))),
      ),
  );
}

function workbench(name) {
  const { data, error } = remote(`page/memos/${encodeURIComponent(name)}`, feed.edition);
  if (error?.status === 404) return h("p.notice.dim", "The parser has not read this memo yet. It will open here once it has.");
  if (!data) return failure(error);
  const { reading, held, standing } = data;
  const accept = (values) => editedTerms(values) && { action: "accept", name, terms: editedTerms(values) };
  const form = decisionForm(`memo ${name}`, {
    start: () => startEditing(data.terms.length ? data.terms : reading.drafts),
    fields: termsEditor,
    actions: { Accept: accept, ...(held && { Dismiss: () => ({ action: "dismiss", name }) }) },
    done() {
      decidedHere.add(name);
      edited.delete(name);
      open = null;
      history.replaceState(null, "", "#/review");
      document.querySelector("main").scrollTop = 0;
    },
  });
  const advice = reading.drafts.length
    ? "This is what could be read. Check every value against the memo."
    : "No terms could be read. Enter them from the memo, or dismiss it.";
  const decided = h("p.notice.warn", { role: "status" }, `This memo is not in the queue: ${standing}. Accepting it replaces any terms that it has.`);
  return h(
    "div.split",
    { key: name, oninput: () => edited.add(name) },
    h("div.stack", panel("Why it is held", findings(reading)), panel("Terms", held ? h("p.dim", advice) : decided, form)),
    memoPane(reading),
  );
}
