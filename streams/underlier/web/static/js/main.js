// The frame: routes, keys, theme, and the state of the connection.

import { board } from "./board.js";
import { set } from "./dom.js";
import { drop } from "./drop.js";
import { explain } from "./explain.js";
import { feed, follow } from "./feed.js";
import { clock, moment } from "./format.js";
import { positions } from "./positions.js";
import { review } from "./review.js";
import { rootView } from "./root.js";
import { takeToken } from "./token.js";
import { upcoming } from "./upcoming.js";

// Each takes the element to fill, the rest of the address, and a signal that it has been left.
const VIEWS = { board, roots: rootView, upcoming, review, memo: drop, explain, positions };
const main = document.querySelector("main");
const links = [...document.querySelectorAll("nav a")];
const part = (id) => document.getElementById(id);
let leaving = new AbortController();

function route() {
  takeToken();
  const [, asked, argument = ""] = location.hash.split("/");
  const name = Object.hasOwn(VIEWS, asked) ? asked : "board";
  leaving.abort();
  leaving = new AbortController();
  for (const link of links) link.ariaCurrent = link.dataset.view === name ? "page" : null;
  main.replaceChildren();
  main.focus();
  VIEWS[name](main, decoded(argument), leaving.signal);
}

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function onkeydown(event) {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.target.matches("input, textarea, select")) {
    if (event.key === "Escape" && document.activeElement === event.target) main.focus();
  } else if (event.key === "/") {
    event.preventDefault();
    if (!part("search")) {
      history.pushState(null, "", "#/");
      route();
    }
    part("search").focus();
    part("search").select();
  } else if (event.key === "Escape" && location.hash.startsWith("#/roots/")) {
    location.hash = "#/";
  } else {
    links[Number(event.key) - 1]?.click();
  }
}

function paintFrame() {
  const { fault, goodAt } = feed;
  const since = goodAt ? ` Nothing here is current: it is as of ${clock(goodAt)} New York.` : "";
  document.body.classList.toggle("offline", Boolean(fault));
  set(part("alarm"), "hidden", !fault);
  set(part("alarm"), "textContent", fault ? fault + since : "");
  set(part("link"), "textContent", fault ? "Not connected" : "Connected");
  set(part("simulated"), "hidden", !feed.status.simulated);
  const { closed, simulated } = feed.status;
  set(part("closed"), "hidden", !closed || simulated);
  if (closed) {
    const holiday = closed.why.startsWith("the ") ? "" : `: ${closed.why}`;
    set(part("closed"), "textContent", `Market closed${holiday}`);
    set(part("closed"), "title", `For ${closed.why}. It opens at ${moment(closed.opens)} New York.`);
  }
  set(part("clock"), "textContent", `${clock(feed.now())} NY`);
  set(document, "title", fault && !document.hidden ? "Not connected · Underlier" : "Underlier");
}

function switchTheme() {
  const { dataset } = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  dataset.theme = (dataset.theme ?? system) === "dark" ? "light" : "dark";
  localStorage.setItem("theme", dataset.theme);
}

const theme = localStorage.getItem("theme");
if (theme) document.documentElement.dataset.theme = theme;
part("theme").addEventListener("click", switchTheme);
addEventListener("hashchange", route);
addEventListener("keydown", onkeydown);
feed.addEventListener("tick", paintFrame);
feed.addEventListener("book", () => {
  part("ahead").textContent = feed.book.ahead.length || "";
  part("held").textContent = feed.book.held.length + feed.book.doubted.length || "";
});
route();
follow();
