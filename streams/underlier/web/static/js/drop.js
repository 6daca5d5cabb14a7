// A box to drop a memo into. It shows what was read, and publishes only when told to.

import { fill, h, panel, rootLink, show } from "./dom.js";
import { onFileDrop, picker } from "./files.js";
import { ask, write } from "./http.js";
import { findings, memoPane } from "./memo.js";
import { termsList } from "./terms.js";

const EFFECT = {
  accepted: "Publishing puts these terms in the book.",
  review: "Publishing puts it in the review queue. Nothing is priced from it until a person accepts it.",
  ignored: "It changes no terms. Publishing only puts it on record.",
};
const LIST_EFFECT = "Publishing holds the book against it. What it shows to be missing becomes a doubt.";

export function drop(main, _, signal) {
  const result = h("div", { "aria-live": "polite" });
  const text = h("textarea", { "aria-label": "Memo text", placeholder: "Or paste its text here" });
  const button = h("button", { onclick: () => read(async () => text.value, "pasted") }, "Read the text");
  const box = h(
    "section.panel.drop",
    h("p", h("b", "Drop a memo here"), " as PDF, text, Markdown or HTML. Nothing is published yet."),
    h("p.dim", "OCC's special settlements report, its memo index and its RSS feed are read here too."),
    text,
    h("div.line", button, picker("Memo file", readFiles)),
  );
  fill(main, h("div.view", box, result));

  function read(load, source) {
    fill(result, h("p.dim", "Reading…"));
    show(result, async () => {
      // Held in memory, so that what is published is what was shown even if the file changes.
      const body = await load();
      const query = new URLSearchParams({ source: source.slice(0, 200) });
      const reading = await ask(`api/parse?${query}`, { method: "POST", body });
      return outcome(reading, () => write(`api/memos?${query}`, body));
    });
  }

  function readFiles(file, another) {
    if (another) show(result, () => Promise.reject(new Error("Drop one file at a time.")));
    else read(() => file.arrayBuffer(), file.name);
  }

  onFileDrop(box, readFiles, signal);
}

function outcome(reading, send) {
  const pane = memoPane(reading);
  const sent = h("div");
  const publish = () =>
    show(sent, async () => {
      await send();
      button.disabled = true;
      const roots = [...new Set(reading.adjustments.map((terms) => terms.root))];
      const links = roots.map((root) => [" ", rootLink(root)]);
      if (reading.outcome === "review") {
        links.push(" ", h("a", { href: `#/review/${reading.memo.id}` }, "Review it"));
      }
      return h("p.notice.up", "Published. The parser will now read it.", links);
    });
  const isList = reading.outcome === "accepted" && !reading.text;
  const button = h("button.primary", { onclick: publish }, isList ? "Publish" : "Publish memo");
  const effect = isList ? LIST_EFFECT : EFFECT[reading.outcome];
  return h(
    "div.split",
    h(
      "div.stack",
      panel("What was read", findings(reading), effect && h("div.line", button, effect), sent),
      reading.adjustments.map((terms) => panel(terms.root, termsList(terms, pane))),
      reading.drafts.map((terms) => panel(`${terms.root}: uncertain`, termsList(terms, pane))),
    ),
    reading.text && pane.element,
  );
}
