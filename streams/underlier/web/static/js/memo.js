// A memo's text with the words behind each value marked, and the parser's verdict on it.

import { h, tag } from "./dom.js";
import { memoName } from "./format.js";

const CLASSES = {
  understood: "understood",
  boilerplate: "boilerplate",
  unknown: "unknown, with no bearing on the terms",
  holds: "unknown, which may bear on the terms",
};
const classOf = (sentence) => (sentence.holds ? "holds" : sentence.verdict);

/** Marks the evidence for `root`, or for every root. `light(test)` picks some of it out. */
export function memoPane(reading, root) {
  const evidence = reading.evidence.filter((e) => !root || !e.roots.length || e.roots.includes(root));
  // Spans count code points, and a JavaScript string counts UTF-16 units.
  const letters = Array.from(reading.text);
  const sentences = reading.sentences ?? [];
  const cuts = [...new Set([0, letters.length, ...[...evidence, ...sentences].flatMap((e) => [e.start, e.end])])];
  cuts.sort((a, b) => a - b);
  const marks = new Map();
  const pieces = cuts.slice(1).map((end, i) => {
    const covers = (span) => span.start <= cuts[i] && end <= span.end;
    const piece = marked(letters.slice(cuts[i], end).join(""), evidence.filter(covers));
    const sentence = sentences.find(covers);
    if (!sentence) return piece;
    const title = [CLASSES[classOf(sentence)], sentence.rule].filter(Boolean).join(": ");
    return h(`span.sentence.${classOf(sentence)}`, { title }, piece);
  });

  function marked(words, behind) {
    if (!behind.length) return words;
    const meanings = new Set(behind.map((e) => `${e.field.replaceAll("_", " ")}: ${e.value}`));
    const mark = h("mark", { title: [...meanings].join("\n") }, words);
    marks.set(mark, behind);
    return mark;
  }

  const text = h("pre", { tabindex: 0, "aria-label": "Memo text" }, pieces);

  function light(test) {
    for (const [mark, behind] of marks) mark.classList.toggle("lit", behind.some(test));
    const lit = text.querySelector(".lit");
    const top = lit ? lit.offsetTop - text.scrollTop : 0;
    if (top < 0 || top > text.clientHeight - 40) text.scrollTop = lit.offsetTop - 80;
  }

  const legend = Object.entries(CLASSES).map(([name, words]) => {
    const count = sentences.filter((sentence) => classOf(sentence) === name).length;
    return count > 0 && h(`span.sentence.${name}`, `${count} ${words}`);
  });
  const { memo } = reading;
  const title = ["Memo", memo.number && `#${memo.number}`, memo.date && `of ${memo.date}`];
  const element = h("section.panel.memo", h("h2", title.filter(Boolean).join(" ")), h("div.line", legend), text);
  return { element, evidence, light };
}

export function findings(reading) {
  const { memo, problems, checks } = reading;
  const passed = `${checks.length} ${checks.length === 1 ? "check" : "checks"} passed`;
  return [
    h("div.line", tag(reading.outcome), h("b", memo.subject ?? memo.source ?? memoName(memo))),
    problems.map(({ severity, code, message }) =>
      h(`p.notice.${severity === "error" ? "warn" : "dim"}`, h("b.mono", code), " ", message),
    ),
    checks.length > 0 &&
      h(
        "details",
        h("summary", passed),
        h("ul", checks.map((check) => h("li", h("span.up", "✓ "), check.message))),
      ),
  ];
}
