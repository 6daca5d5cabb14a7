// Doubts: why a root's terms may not be today's, and the ways in which a person settles one.

import { foldedDecision } from "./decide.js";
import { field, h, panel, rootLinks } from "./dom.js";
import { positive } from "./editor.js";
import { counted, doubtWords, forPage } from "./format.js";

export const doubtNotice = ({ code, message }) =>
  h("p.notice.warn", h("b.capital", { title: code }, doubtWords(code)), ": ", forPage(message));

export function doubtsPanel(root, doubts) {
  const multiplier = ({ multiplier: text = "" }) => (text.trim() ? positive(text) : { figure: null });
  const confirm = {
    fields: (values) =>
      field("Multiplier, if you know it", values, "multiplier", {
        inputmode: "decimal",
        fault: values.checked && multiplier(values).fault,
      }),
    actions: {
      Confirm: (values) => (multiplier(values).fault ? null : { action: "confirm", name: root, multiplier: multiplier(values).figure }),
    },
  };
  const dismiss = (code) =>
    foldedDecision(`dismiss ${root} ${code}`, "Dismiss this doubt: the terms stand", {
      fields: () => code === "unread-sentence" && h("p.dim", "This also passes the same wording in other memos."),
      actions: { Dismiss: () => ({ action: "dismiss", name: root, code }) },
    });
  // One decision settles every doubt of a code.
  const codes = [...new Set(doubts.map((doubt) => doubt.code))];
  return panel(
    "Doubts",
    codes.map((code) =>
      h(
        "div.stack",
        { key: code },
        doubts.filter((doubt) => doubt.code === code).map(doubtNotice),
        code.startsWith("report-") && foldedDecision(`confirm ${root}`, "Confirm the report's terms", confirm),
        doubts.find((doubt) => doubt.code === code).dismissible && dismiss(code),
      ),
    ),
  );
}

/** The review queue's list. Roots that only the report knows may be hundreds, so they go together. */
export function doubtedRoots(doubted) {
  const isReported = ({ doubts }) => doubts.some((doubt) => doubt.code === "report-only");
  const [reported, others] = [doubted.filter(isReported), doubted.filter((each) => !isReported(each))];
  const entry = ({ root, doubts }) =>
    h(
      "a",
      { key: root, href: `#/roots/${root}` },
      h("b.mono", root),
      h("span.codes", [...new Set(doubts.map((doubt) => doubtWords(doubt.code)))].join("; ")),
      h("span.rest.warn", forPage(doubts[0].message)),
    );
  return [
    others.length > 0 && panel("Roots in doubt", h("div.choices.queue", others.map(entry))),
    reported.length > 0 &&
      panel(
        "Known only from OCC's report",
        h("p", `${counted(reported.length, "root")} with no firm price until a memo arrives or a person confirms the report.`),
        h("p.scrolls", rootLinks(reported.map(({ root }) => root))),
        foldedDecision("confirm all", "Confirm them all, with a multiplier of 100", {
          actions: { "Confirm all": () => ({ action: "confirm", name: "", every_reported: true }) },
        }),
      ),
  ];
}
