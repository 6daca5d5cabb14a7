// A box to drop a memo into. It shows what was read, and publishes only when told to.

import { bound, button, failure, h, panel, rootLinks } from "./dom.js";
import { feed } from "./feed.js";
import { dropBox, picker } from "./files.js";
import { counted } from "./format.js";
import { ask, query, remote, write } from "./http.js";
import { findings, memoPane } from "./memo.js";
import { termsList } from "./terms.js";

const EFFECT = {
  accepted: "Publishing puts these terms in the book.",
  review: "Publishing puts it in the review queue. Nothing is priced from it until a person accepts it.",
  ignored: "It changes no terms. Publishing only puts it on record.",
};
const LIST_EFFECT = "Publishing holds the book against it. What it shows to be missing becomes a doubt.";
const typed = { text: "" };
let paper = null;

export async function take(file, another) {
  const mine = (paper = { source: query({ source: file.name.slice(0, 200) }) });
  try {
    if (another) throw new Error("Drop one file at a time.");
    // Held in memory, so that what is published is what was shown even if the file changes.
    mine.body = await file.arrayBuffer();
    mine.reading = await ask(`api/parse?${mine.source}`, { method: "POST", body: mine.body });
  } catch (error) {
    mine.error = error;
  }
}

export function view() {
  const box = dropBox(
    h("p", h("b", "Drop a memo here"), " as PDF, text, Markdown or HTML. Nothing is published yet."),
    h("p.dim", "OCC's special settlements report, its memo index and its RSS feed are read here too."),
    h("textarea", { ...bound(typed, "text"), "aria-label": "Memo text", placeholder: "Or paste its text here" }),
    h("div.line", button("Read the text", () => take(new File([typed.text], "pasted"))), picker("Memo file", take)),
  );
  const result = paper && (paper.reading ? outcome(paper) : (failure(paper.error) ?? h("p.dim", "Reading…")));
  return h("div.view", box, h("div", { "aria-live": "polite" }, result));
}

function outcome(paper) {
  const { reading } = paper;
  return h(
    "div.split",
    h(
      "div.stack",
      panel("What was read", findings(reading), EFFECT[reading.outcome] && publishing(paper)),
      reading.adjustments.map((terms) => panel(terms.root, termsList(terms, reading))),
      reading.drafts.map((terms) => panel(`${terms.root}: uncertain`, termsList(terms, reading))),
    ),
    reading.text && memoPane(reading),
  );
}

function publishing(paper) {
  const { reading, sent, sending } = paper;
  const { data: stored, error } = remote(`page/memos/${reading.memo.id}`, feed.edition);
  const verdictOf = ({ outcome, adjustments }) => [outcome, ...adjustments.map(({ id }) => id)].join();
  const isKnown = stored && verdictOf(stored.reading) === verdictOf(reading);
  const list = reading.news?.report ?? reading.news?.vendor;
  const roots = [...new Set([...reading.adjustments.map(({ root }) => root), ...Object.keys(list?.roots ?? {})])];
  const links = [
    reading.outcome === "review" && [" ", h("a", { href: `#/review/${reading.memo.id}` }, "Review it")],
    roots.length > 0 && h("span.scrolls", `${counted(roots.length, "root")}:`, rootLinks(roots)),
  ];
  if (sent) return h("p.notice.up", `Published. The parser ${stored ? "has" : "will now"} read it.`, links);
  if (isKnown) return h("p.notice.warn", `Publishing this again would change nothing: ${stored.standing}.`, links);
  if (!stored && error?.status !== 404) return failure(error);
  async function onclick() {
    Object.assign(paper, { sending: true, error: null });
    paper.sent = await write(`api/memos?${paper.source}`, paper.body).catch((error) => void (paper.error = error));
    paper.sending = false;
  }
  const isList = reading.outcome === "accepted" && !reading.text;
  const publish = h("button.primary", { onclick, disabled: sending }, isList ? "Publish" : "Publish memo");
  return [h("div.line", publish, isList ? LIST_EFFECT : EFFECT[reading.outcome]), failure(paper.error)];
}
