// The token that lets this browser write.

import { field, h } from "./dom.js";

export const token = () => localStorage.getItem("token") ?? "";

/** Moves the link's token out of the address bar, where it would be copied and shown. */
export function takeToken() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!given) return;
  localStorage.setItem("token", given);
  history.replaceState(null, "", "#/");
}

/** Asks in place, because following a new link would lose a half-written decision. */
export function askForToken() {
  const input = { name: "token", type: "password", required: true, pattern: "\\s*[!-~]+\\s*" };
  const form = h(
    "form.stack",
    { onsubmit },
    h("p", h("b", "Writing needs the token."), " Paste it, or the link that the server printed."),
    field("Token or link", input),
    h(
      "div.line",
      h("button.primary", "Use token"),
      h("button", { type: "button", onclick: () => dialog.close() }, "Cancel"),
    ),
  );
  // The page's own keys must not change the view behind it.
  const dialog = h("dialog", { "aria-label": "Token", onkeydown: (e) => e.stopPropagation() }, form);

  function onsubmit(event) {
    event.preventDefault();
    const given = form.elements.token.value.trim();
    localStorage.setItem("token", new URLSearchParams(given.split("#")[1]).get("token") ?? given);
    dialog.close("given");
  }

  document.body.appendChild(dialog).showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "given");
    });
  });
}
