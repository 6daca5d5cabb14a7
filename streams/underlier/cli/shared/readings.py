"""Parsed memos and their terms, as shown on the terminal."""

from collections.abc import Iterable
from textwrap import shorten

from rich.table import Table
from rich.text import Text

from underlier.book.doubts import AMOUNT_PENDING
from underlier.cli.shared.output import out, styled, table
from underlier.model.adjustment import Adjustment, Cash, Item, Security
from underlier.model.memo import Reading
from underlier.model.source import status_words
from underlier.model.text import printable


def show_reading(reading: Reading, *, explain: bool = False) -> None:
    memo = reading.memo
    facts = (memo.number and f"#{memo.number}", memo.date and str(memo.date), memo.source)
    title = printable("  ".join(fact for fact in facts if fact)) or memo.id
    out.print(Text.assemble(styled(reading.outcome), "  ", (title, "bold")))
    if memo.subject:
        out.print(memo.subject, style="dim")
    for problem in reading.problems:
        style = "yellow" if problem.severity == "error" else "dim"
        out.print(f"{problem.severity} {problem.code}: {problem.message}", style=style)
    if reading.drafts:
        out.print("What could be read, not in force:")
    if terms := reading.adjustments or reading.drafts:
        out.print(terms_table((a, "recited" if a.recited else "") for a in terms))
    if explain:
        spans = table("Value", "Root", "Read as", "At", "From the words")
        for evidence in reading.evidence:
            words = " ".join(reading.text[evidence.start : evidence.end].split())
            at = f"{evidence.start}-{evidence.end}"
            spans.add_row(evidence.field, " ".join(evidence.roots), evidence.value, at, words)
        out.print("", spans, "")
        for check in reading.checks:
            out.print(Text.assemble(("passed ", "green"), f"{check.code}: {check.message}"))
        if reading.sentences:
            out.print("", _sentences_table(reading))
    out.print()


def _sentences_table(reading: Reading) -> Table:
    shown = table("Class", "Rule", "Sentence")
    shown.columns[0].no_wrap = True
    for sentence in reading.sentences:
        words = " ".join(reading.text[sentence.start : sentence.end].split())
        style = {"boilerplate": "dim", "understood": "", "unknown": "yellow"}[sentence.verdict]
        if sentence.verdict != "unknown":
            words = shorten(words, 110, placeholder=" ...")
        verdict = "unknown, holds" if sentence.holds else sentence.verdict
        shown.add_row(verdict, sentence.rule or "", Text(words), style=style)
    return shown


def terms_table(rows: Iterable[tuple[Adjustment, str]]) -> Table:
    """Each adjustment, with a word on its standing."""
    shown = table("Root", "Was", "From", "Status", "Formula", "One contract delivers", "Memo")
    for column in shown.columns[:4]:
        column.no_wrap = True
    for terms, standing in rows:
        delivers = [_describe_item(item) for item in terms.deliverable]
        delivers += ["an unknown amount"] * (standing == AMOUNT_PENDING)
        status = status_words(terms.status, terms.source).replace(", from", "\nfrom")
        changes = (
            (terms.multiplier != 100, f"multiplier {terms.multiplier:f}"),
            (terms.strike_divisor != 1, f"strikes / {terms.strike_divisor:f}"),
            (terms.strike_reduction != 0, f"strikes - {terms.strike_reduction:f}"),
            (terms.contract_multiplier != 1, f"contracts x {terms.contract_multiplier:f}"),
        )
        shown.add_row(
            Text(terms.root, style="bold"),
            terms.previous_root or "",
            str(terms.effective_date or "not set"),
            status if standing in ("", terms.status) or terms.source else f"{status}\n{standing}",
            str(terms.formula or "") + " + ?" * (standing == AMOUNT_PENDING),
            "\n".join((delivers or ["nothing"]) + [words for applies, words in changes if applies]),
            str(terms.memo_number or ""),
        )
    return shown


def _describe_item(item: Item) -> str:
    if isinstance(item, Cash):
        return f"{'about ' * item.approximate}${item.amount:,f}".replace("$-", "less $")
    shares = f"{item.quantity:f} {item.symbol}"
    return shares if isinstance(item, Security) else f"cash for {shares}"
