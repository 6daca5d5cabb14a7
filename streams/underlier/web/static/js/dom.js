// Building elements. A string child is always text: nothing on the page is parsed as markup.

/** h("a.tag.live", { href, onclick }, "text", child). Empty attributes and children are skipped. */
export function h(spec, ...rest) {
  const [name, ...classes] = spec.split(".");
  const element = document.createElement(name);
  if (classes.length) element.className = classes.join(" ").trim();
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value != null && value !== false) element.setAttribute(key, value === true ? "" : value);
  }
  return fill(element, ...rest);
}

export function svg(name, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return fill(element, children);
}

export function fill(element, ...children) {
  const fragment = new DocumentFragment();
  for (const child of children.flat(Infinity)) if (child) fragment.append(child);
  element.replaceChildren(fragment);
  return element;
}

/** Writes only a change, which keeps a repaint cheap and a reader's selection intact. */
export function set(element, property, value) {
  if (element[property] !== value) element[property] = value;
}

export const tag = (word) => h(`span.tag.${word.replace(" ", "-")}`, word);
export const panel = (title, ...children) => h("section.panel", h("h2", title), children);
export const failure = (error) => h("p.notice.error", { role: "alert" }, error.message);
export const rootLink = (root) => h("a.mono", { href: `#/roots/${root}` }, root);

export function field(label, attributes, kind = "") {
  const input = h("input", { autocomplete: "off", spellcheck: "false", ...attributes });
  return h(`label.${kind}`, h("span", label), input);
}

export function choice(label, name, options, chosen) {
  const each = options.map((value) =>
    h("option", { value, selected: value === chosen }, value.replaceAll("_", " ")),
  );
  return h("label", h("span", label), h("select", { name }, each));
}

/** A heading that starts with > is aligned right, and so is its column. */
export function table(headings, rows) {
  const cell = (name, column, content) =>
    h(headings[column].startsWith(">") ? `${name}.right.nowrap` : name, content);
  const head = h("tr", headings.map((text, i) => cell("th", i, text.replace(">", ""))));
  const body = rows.map((row) => h("tr", row.map((content, i) => cell("td", i, content))));
  return h("div.table", h("table", h("thead", head), h("tbody", body)));
}

/** Shows what `make` gives, or why it failed. An answer that a later call overtook is dropped. */
export async function show(element, make) {
  const turn = (element.turn = {});
  const content = await make().catch(failure);
  if (element.turn === turn) fill(element, content);
}
