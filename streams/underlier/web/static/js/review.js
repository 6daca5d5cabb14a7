// What waits for a person: roots in doubt, and held memos with the form that settles one.

import { decisionForm } from "./decide.js";
import { fill, h, panel, show } from "./dom.js";
import { doubtedRoots } from "./doubts.js";
import { BLANK, changer, termsEditor } from "./editor.js";
import { feed } from "./feed.js";
import { memoName } from "./format.js";
import { ask } from "./http.js";
import { findings, memoPane } from "./memo.js";

export function review(main, wanted, signal) {
  const [queue, detail] = [h("div.choices.queue"), h("div")];
  const news = h("p.notice.up", { role: "status" });
  const doubted = h("div.stack");
  let listed = "[]";
  let open = null;
  let ids = [];
  fill(main, h("div.view", news, doubted, panel("Held for review", queue), detail));

  function list() {
    if (!feed.book) return;
    const { held } = feed.book;
    // Left alone unless it has changed, since it may hold a half-written decision.
    const now = JSON.stringify(feed.book.doubted);
    if (now !== listed) fill(doubted, doubtedRoots(feed.book.doubted));
    listed = now;
    ids = held.map(({ memo }) => memo.id);
    const id = [open?.id, wanted, ids[0]].find((candidate) => ids.includes(candidate));
    const entries = held.map(({ memo, problem }) =>
      h(
        "a",
        { href: `#/review/${memo.id}`, "aria-current": String(memo.id === id) },
        h("b.mono", memoName(memo)),
        h("span.mono.dim.date", memo.date),
        h("span.mono.roots", memo.roots.join(" ")),
        h("span.company", memo.company),
        h("span.rest.warn", problem),
      ),
    );
    fill(queue, held.length ? entries : h("p.dim", "No memo is waiting for a person."));
    if (id === open?.id) return;
    // The next memo takes the same place, and must not be mistaken for the one just decided.
    if (open) fill(news, `Memo ${memoName(open)} is decided, and has left the queue.`);
    open = held[ids.indexOf(id)]?.memo;
    queue.children[ids.indexOf(id)]?.scrollIntoView({ block: "nearest" });
    main.scrollTop = 0;
    fill(detail);
    show(detail, async () => id && workbench(await ask(`page/memos/${id}`)));
  }

  function onkeydown({ key, target, ctrlKey, metaKey, altKey }) {
    if (target !== main || ctrlKey || metaKey || altKey) return;
    const next = ids[ids.indexOf(open?.id) + { j: 1, k: -1 }[key]];
    if (next) location.hash = `#/review/${next}`;
  }

  main.addEventListener("keydown", onkeydown, { signal });
  feed.addEventListener("book", list, { signal });
  list();
}

function workbench(reading) {
  const name = reading.memo.id;
  const editors = h("div.stack", (reading.drafts.length ? reading.drafts : [BLANK]).map(termsEditor));
  const add = h("div", changer("Add a root", () => editors.append(termsEditor(BLANK))));
  const form = decisionForm([editors, add], {
    Accept: () => ({ action: "accept", name, terms: [...editors.children].map((e) => e.read()) }),
    Dismiss: () => ({ action: "dismiss", name }),
  });
  const advice = reading.drafts.length
    ? "This is what could be read. Check every value against the memo."
    : "No terms could be read. Enter them from the memo, or dismiss it.";
  return h(
    "div.split",
    h("div.stack", panel("Why it is held", findings(reading)), panel("Terms", h("p.dim", advice), form)),
    memoPane(reading).element,
  );
}
