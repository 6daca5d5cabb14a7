// Describing elements. A string child is always text: nothing on the page is parsed as markup.
// A view is a function from state to such a description, and Preact changes only what differs.

import { h as describe } from "../vendor/preact/preact.module.js";
import { forPage } from "./format.js";
import { kept, redraw } from "./state.js";

const withHoles = (child) => (Array.isArray(child) ? child.map(withHoles) : child || null);

/** h("a.tag.live", { href, onclick }, "text", child). The page is drawn again after each handler. */
export function h(spec, ...rest) {
  const [name, ...classes] = spec.split(".");
  const attributes = rest[0]?.constructor === Object ? { ...rest.shift() } : {};
  if (classes.length) attributes.class = classes.join(" ").trim();
  for (const [key, handle] of Object.entries(attributes)) {
    if (!key.startsWith("on") || !handle) continue;
    attributes[key] = (event) => {
      if (event.type === "submit") event.preventDefault();
      Promise.resolve(handle(event)).finally(redraw);
      redraw();
    };
  }
  return describe(name, attributes, ...withHoles(rest));
}

export const tag = (word) => h(`span.tag.${word.replaceAll(" ", "-")}`, word);
export const panel = (title, ...children) => h("section.panel", h("h2", title), children);
export const failure = (error) => error && h("p.notice.error", { role: "alert" }, forPage(error.message));
export const rootLink = (root) => h("a.mono", { href: `#/roots/${root}` }, root);
export const rootLinks = (roots) => roots.map((root) => [" ", rootLink(root)]);
export const button = (label, onclick, kind = "") => h(`button.${kind}`, { type: "button", onclick }, label);
export const figure = (text) => h("span.mono.live-figure", text);
export const tile = (label, value, kind = "") =>
  h(`div.panel.${kind}`, { key: label }, h("h2", label), h("b.live-figure", value ?? "–"));
export const notes = (sentences) =>
  sentences.length > 0 && panel("Bear in mind", sentences.map((note) => h("p.warn", forPage(note))));

/** The attributes that keep what is typed in `values[name]`, where it outlasts the element. */
export const bound = (values, name) => ({
  name,
  value: values[name] ?? "",
  oninput: ({ target }) => (values[name] = target.value),
});

/** `fault` says what is wrong with the field, and `kind` is the class of its label. */
export function field(label, values, name, { fault, kind = "", ...more } = {}) {
  const attributes = { autocomplete: "off", spellcheck: false, "aria-invalid": Boolean(fault), ...more };
  const input = h("input", { ...bound(values, name), ...attributes });
  return h(`label.${kind}`, h("span", label), input, fault && h("span.error", { role: "alert" }, fault));
}

/** `options` maps each value to its words. */
export function choice(label, values, name, options) {
  const each = Object.entries(options).map(([value, words]) => h("option", { value }, words));
  return h("label", h("span", label), h("select", bound(values, name), each));
}

export function checkbox(label, values, name) {
  const oninput = ({ target }) => (values[name] = target.checked);
  return h("label.check", h("input", { type: "checkbox", checked: Boolean(values[name]), oninput }), label);
}

export const folds = kept("folds", () => ({}));

/** A part that stays open or shut, by its `key`. `content` is called only while it is open. */
export function fold(key, summary, content) {
  function onclick(event) {
    event.preventDefault();
    folds[key] = !folds[key];
  }
  const open = Boolean(folds[key]);
  return h("details", { key, open }, h("summary", { onclick }, summary), open && content());
}

/** A heading that starts with > is aligned right, and so is its column. */
export function table(headings, rows) {
  const cell = (name, column, content) =>
    h(headings[column].startsWith(">") ? `${name}.right` : name, { "data-heading": headings[column].replace(">", "") }, content);
  const head = h("tr", headings.map((text, i) => cell("th", i, text.replace(">", ""))));
  const body = rows.map((row) => h("tr", row.map((content, i) => cell("td", i, content))));
  return h("div.table", h("table", h("thead", head), h("tbody", body)));
}

/** A table that on a phone has a card for each row. */
export const wideTable = (headings, rows) => h("div.cards", table(headings, rows));
