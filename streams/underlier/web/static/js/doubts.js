// Doubts: why a root's terms may not be today's, and the ways in which a person settles one.

import { decisionForm } from "./decide.js";
import { field, h, panel, rootLink } from "./dom.js";
import { counted } from "./format.js";

export const doubtNotice = ({ code, message }) => h("p.notice.warn", h("b.mono", code), " ", message);

const folded = (summary, ...rest) => h("details", h("summary", summary), decisionForm(...rest));

export function doubtsPanel(root, doubts) {
  const multiplier = () => field("Multiplier, if you know it", { name: "multiplier", inputmode: "decimal" });
  const confirm = (given) => ({ action: "confirm", name: root, multiplier: given.multiplier.value || null });
  // One decision settles every doubt of a code.
  const codes = [...new Set(doubts.map((doubt) => doubt.code))];
  return panel(
    "Doubts",
    codes.map((code) => [
      doubts.filter((doubt) => doubt.code === code).map(doubtNotice),
      code.startsWith("report-") && folded("Confirm the report's terms", multiplier(), { Confirm: confirm }),
      code !== "report-only" &&
        folded("Dismiss this doubt: the terms stand", null, { Dismiss: () => ({ action: "dismiss", name: root, code }) }),
    ]),
  );
}

/** The review queue's list. Roots that only the report knows may be hundreds, so they go together. */
export function doubtedRoots(doubted) {
  const isReported = ({ doubts }) => doubts.some((doubt) => doubt.code === "report-only");
  const [reported, others] = [doubted.filter(isReported), doubted.filter((found) => !isReported(found))];
  const entry = ({ root, doubts }) =>
    h(
      "a",
      { href: `#/roots/${root}` },
      h("b.mono", root),
      h("span.mono.codes", doubts.map((doubt) => doubt.code).join(" ")),
      h("span.rest.warn", doubts[0].message),
    );
  return [
    others.length > 0 && panel("Roots in doubt", h("div.choices.queue", others.map(entry))),
    reported.length > 0 &&
      panel(
        "Known only from OCC's report",
        h("p", `${counted(reported.length, "root")} with no firm price until a memo arrives or a person confirms the report.`),
        h("p.shares", reported.map(({ root }) => [rootLink(root), " "])),
        folded("Confirm them all, with a multiplier of 100", null, {
          "Confirm all": () => ({ action: "confirm", name: "", every_reported: true }),
        }),
      ),
  ];
}
