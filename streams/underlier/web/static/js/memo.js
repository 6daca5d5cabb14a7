// A memo's text with the words behind each value marked, and the parser's verdict on it.

import { fold, h, tag } from "./dom.js";
import { counted, forPage, memoName } from "./format.js";
import { afterDrawing } from "./state.js";

const CLASSES = {
  understood: "understood",
  boilerplate: "boilerplate",
  unknown: "not read",
  holds: "holding the memo",
};
const CONTEXT = 50;
const classOf = (sentence) => (sentence.holds ? "holds" : sentence.verdict);
const cutUp = new WeakMap();
let isLit = null;

/** Lights the evidence that passes `test`, or none. */
export function light(test) {
  isLit = test;
  afterDrawing(() => {
    const lit = document.querySelector("pre .lit");
    const text = lit?.closest("pre");
    const top = lit ? lit.offsetTop - text.scrollTop : 0;
    if (top < 0 || top > text?.clientHeight - 40) text.scrollTop = lit.offsetTop - 80;
  });
}

/** The text, cut wherever a sentence or a piece of evidence starts or ends. */
function piecesOf(reading) {
  if (cutUp.has(reading)) return cutUp.get(reading);
  // Spans count code points, and a JavaScript string counts UTF-16 units.
  const letters = Array.from(reading.text);
  const { evidence, sentences = [] } = reading;
  const cuts = [...new Set([0, letters.length, ...[...evidence, ...sentences].flatMap((e) => [e.start, e.end])])];
  cuts.sort((a, b) => a - b);
  const pieces = cuts.slice(1).map((end, i) => {
    const covers = (span) => span.start <= cuts[i] && end <= span.end;
    const over = sentences.filter(covers);
    const sentence = over.find(({ holds }) => holds) ?? over[0];
    return { words: letters.slice(cuts[i], end).join(""), behind: evidence.filter(covers), sentence };
  });
  return cutUp.set(reading, pieces).get(reading);
}

/** Marks the evidence for `root`, or for every root. */
export function memoPane(reading, root) {
  const pieces = piecesOf(reading);
  const lit = (piece) => isLit && piece.behind.some(isLit);
  const text = pieces.map((piece) => {
    const { words, sentence } = piece;
    const behind = piece.behind.filter((e) => !root || !e.roots.length || e.roots.includes(root));
    const meanings = [...new Set(behind.map((e) => `${e.field.replaceAll("_", " ")}: ${e.value}`))];
    const marked = behind.length ? h(lit(piece) ? "mark.lit" : "mark", { title: meanings.join("\n") }, words) : words;
    if (!sentence) return marked;
    const title = [CLASSES[classOf(sentence)], sentence.rule].filter(Boolean).join(": ");
    return h(`span.sentence.${classOf(sentence)}`, { title }, marked);
  });
  const legend = Object.entries(CLASSES).map(([name, words]) => {
    const count = (reading.sentences ?? []).filter((sentence) => classOf(sentence) === name).length;
    return count > 0 && h(`span.sentence.${name}`, `${count} ${words}`);
  });
  const { memo } = reading;
  const title = ["Memo", memo.number && `#${memo.number}`, memo.date && `of ${memo.date}`];
  return h(
    "section.panel.memo",
    { key: memo.id },
    h("h2", title.filter(Boolean).join(" ")),
    h("div.line", legend),
    h("pre", { tabindex: 0, "aria-label": "Memo text" }, text),
    pieces.some(lit) && excerpt(pieces, lit),
  );
}

/** The lit words and a few around them, for a screen on which the memo is out of sight. */
function excerpt(pieces, lit) {
  const first = pieces.findIndex(lit);
  const after = pieces.findIndex((piece, i) => i > first && !lit(piece));
  const end = after < 0 ? pieces.length : after;
  const words = (from, to) => pieces.slice(from, to).map((piece) => piece.words).join("");
  return h("p.excerpt", `…${words(0, first).slice(-CONTEXT)}`, h("mark", words(first, end)), `${words(end).slice(0, CONTEXT)}…`);
}

export function findings({ outcome, memo, problems, checks }) {
  return [
    h("div.line", tag(outcome), h("b", memo.subject ?? memo.source ?? memoName(memo))),
    problems.map(({ severity, code, message }) =>
      h(`p.notice.${severity === "error" ? "warn" : "dim"}`, h("b.mono", code), " ", forPage(message)),
    ),
    checks.length > 0 &&
      fold("checks", `${counted(checks.length, "check")} passed`, () =>
        h("ul", checks.map((check) => h("li", h("span.up", "✓ "), check.message))),
      ),
  ];
}
