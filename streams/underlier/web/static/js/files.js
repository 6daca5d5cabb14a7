// Taking a file, dropped or chosen. `take` gets each file as an argument.

import { h } from "./dom.js";

export function picker(label, take) {
  function onchange({ target }) {
    if (target.files.length) take(...target.files);
    target.value = "";
  }
  return h("input", { type: "file", "aria-label": label, onchange });
}

/** Anywhere on the page counts, so that a near miss does not make the browser open the file. */
export function onFileDrop(box, take, signal) {
  for (const type of ["dragover", "dragleave", "drop"]) {
    const handle = (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      box.classList.toggle("over", type === "dragover");
      if (type === "drop" && event.dataTransfer.files.length) take(...event.dataTransfer.files);
    };
    addEventListener(type, handle, { signal });
  }
}
