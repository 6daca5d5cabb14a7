// Taking a file, dropped or chosen. `take` gets each file as an argument.

import { h } from "./dom.js";
import { redraw } from "./state.js";

let over = false;

export const dropBox = (...children) => h(`section.panel.drop.${over ? "over" : ""}`, children);

export function picker(label, take) {
  function onchange({ target }) {
    const files = [...target.files];
    target.value = "";
    return files.length && take(...files);
  }
  return h("input", { type: "file", "aria-label": label, onchange });
}

/** Anywhere on the page counts, so that a near miss does not make the browser open the file. */
export function onFileDrop(take) {
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      over = type === "dragover";
      if (type === "drop" && event.dataTransfer.files.length) take(...event.dataTransfer.files)?.finally(redraw);
      redraw();
    });
  }
}
