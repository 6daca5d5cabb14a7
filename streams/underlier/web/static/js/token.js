// The token that lets this browser write.

import { button, field, h } from "./dom.js";
import { redraw } from "./state.js";

let asking = null;

export const token = () => localStorage.getItem("token") ?? "";

/** Moves the link's token out of the address bar, where it would be copied and shown. */
export function takeToken() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!given) return;
  localStorage.setItem("token", given);
  history.replaceState(null, "", "#/");
}

/** Asks in place, and resolves to whether one was given. */
export function askForToken() {
  redraw();
  return new Promise((resolve) => (asking = { resolve, token: "" }));
}

export function tokenDialog() {
  if (!asking) return null;
  function close(given) {
    asking?.resolve(given);
    asking = null;
  }
  function onsubmit() {
    const given = asking.token.trim();
    localStorage.setItem("token", new URLSearchParams(given.split("#")[1]).get("token") ?? given);
    close(true);
  }
  const why = token() ? h("b.error", "That token is wrong, or from before a restart.") : h("b", "Writing needs the token.");
  return h(
    "dialog",
    { "aria-label": "Token", ref: (dialog) => dialog && !dialog.open && dialog.showModal(), oncancel: () => close(false) },
    h(
      "form.stack",
      { onsubmit },
      h("p", why, " Paste the token, or the link that the server printed."),
      field("Token or link", asking, "token", { type: "password", required: true, pattern: "\\s*[!-~]+\\s*" }),
      h("div.line", h("button.primary", "Use token"), button("Cancel", () => close(false))),
    ),
  );
}
