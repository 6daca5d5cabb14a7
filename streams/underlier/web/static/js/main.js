// The frame: routes, keys, theme, and the state of the connection.

import { render } from "../vendor/preact/preact.module.js";
import * as board from "./board.js";
import * as changes from "./changes.js";
import { forgetLastDecision, lastDecision } from "./decide.js";
import { h } from "./dom.js";
import * as memo from "./drop.js";
import * as explain from "./explain.js";
import { feed, follow } from "./feed.js";
import { onFileDrop } from "./files.js";
import { clock, moment } from "./format.js";
import { endDrawing, remote } from "./http.js";
import * as positions from "./positions.js";
import * as review from "./review.js";
import * as roots from "./root.js";
import { afterDrawing, drawWith, focusOn } from "./state.js";
import { takeToken, tokenDialog } from "./token.js";
import * as upcoming from "./upcoming.js";

// Each has `view(argument)`, and may have `enter(argument, query)`, `onkey(event)` and `take(files)`.
const VIEWS = { board, roots, upcoming, review, memo, explain, positions, changes };
const TABS = {
  board: "Board",
  upcoming: "Upcoming",
  review: "Review",
  memo: [h("span.roomy", "Read a memo"), h("span.tight", "Memo")],
  explain: "Explain",
  positions: "Positions",
  changes: "Changes",
};
const scrolls = new Map();
let [name, argument, retrying] = ["", "", false];

const address = (view) => (view === "board" ? "#/" : `#/${view}`);
const place = () => `${name}/${argument}`;

function route() {
  takeToken();
  forgetLastDecision();
  const [, asked, rest, query] = location.hash.match(/^#?\/?([^/?]*)\/?([^?]*)\??(.*)/);
  scrolls.set(place(), document.querySelector("main")?.scrollTop);
  [name, argument] = [Object.hasOwn(VIEWS, asked) ? asked : "board", decoded(rest)];
  afterDrawing(() => {
    document.querySelector("main").focus();
    document.querySelector("main").scrollTop = scrolls.get(place()) ?? 0;
  });
  VIEWS[name].enter?.(argument, new URLSearchParams(query));
}

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function go(view) {
  history.pushState(null, "", address(view));
  route();
}

function onkeydown(event) {
  const { key, target } = event;
  if (event.ctrlKey || event.metaKey || event.altKey || target.closest("dialog")) return;
  if (VIEWS[name].onkey?.(event)) return event.preventDefault();
  // Focus falls to the body when its element goes, and the next key was meant for a field.
  const typing = target === document.body || target.closest("input, textarea, select, form, .drop");
  const tab = Object.keys(TABS)[Number(key) - 1];
  if (key === "Escape") {
    if (typing) focusOn("main");
    else if (name === "roots") go("board");
  } else if (key === "/" && !typing) {
    event.preventDefault();
    if (!document.getElementById("search")) go("board");
    focusOn("#search");
    afterDrawing(() => document.getElementById("search").select());
  } else if (tab && !typing) {
    event.preventDefault();
    go(tab);
  }
}

function header() {
  const { book, fault, status } = feed;
  const { closed, simulated } = status;
  const counts = { upcoming: book?.ahead.length, review: book && book.held.length + book.doubted.length };
  const tabs = Object.entries(TABS).map(([view, label], i) =>
    h(
      "a",
      { href: address(view), "aria-current": view === name ? "page" : null },
      h("kbd", String(i + 1)),
      h("span", label),
      counts[view] > 0 && h(`b.${view}`, String(counts[view])),
    ),
  );
  const link = fault ? ["error", "Not connected"] : retrying ? ["warn", "Retrying"] : ["up", "Connected"];
  return h(
    "header",
    h("a.brand", { href: "#/" }, h("img", { src: "icon.svg", alt: "", width: 18, height: 18 }), "Underlier"),
    h("nav", { "aria-label": "Views" }, tabs),
    simulated && h("span.tag.stale", "Simulated feed", h("span.spacious", ": not market prices")),
    closed &&
      !simulated &&
      h(
        "span.tag",
        { title: `For ${closed.why}. It opens at ${moment(closed.opens)} New York.` },
        `Market closed${closed.why.startsWith("the ") ? "" : `: ${closed.why}`}`,
      ),
    h(`span.${link[0]}`, { id: "link", role: "status" }, link[1]),
    h("time", { id: "clock" }, `${clock(feed.now())} NY`),
    h("button.quiet", { "aria-label": "Switch between light and dark", onclick: switchTheme }, "◐"),
  );
}

function draw() {
  const { fault, goodAt } = feed;
  if (feed.edition) feed.book = remote("page/book", feed.edition).data ?? feed.book;
  const since = goodAt ? ` Nothing here is current: it is as of ${clock(goodAt)} New York.` : "";
  const main = h("main", { tabindex: -1, key: place() }, VIEWS[name].view(argument));
  retrying = endDrawing() || (name === "positions" && positions.isRetrying());
  const alarm = fault && h("p", { id: "alarm", role: "alert" }, fault + since);
  render(h(`div.app.${fault ? "offline" : ""}`, { tabindex: -1 }, header(), alarm, lastDecision(), main, tokenDialog()), document.body);
  document.title = fault && !document.hidden ? "Not connected · Underlier" : "Underlier";
}

function switchTheme() {
  const { dataset } = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  dataset.theme = (dataset.theme ?? system) === "dark" ? "light" : "dark";
  localStorage.setItem("theme", dataset.theme);
}

const theme = localStorage.getItem("theme");
if (theme) document.documentElement.dataset.theme = theme;
addEventListener("hashchange", route);
addEventListener("keydown", onkeydown);
onFileDrop((...files) => VIEWS[name].take?.(...files));
drawWith(draw);
route();
follow();
