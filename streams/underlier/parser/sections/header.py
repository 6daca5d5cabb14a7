"""The top of a memo: number, date, subject, symbols, effective date and revision notice."""

import re
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache

from underlier.model.adjustment import Product
from underlier.parser.diagnostics import Diagnostics
from underlier.parser.grammar.renames import RENAME, Rename, read_renames
from underlier.parser.grammar.words import day, is_future, regex, roots_in
from underlier.parser.limits import MAX_PARTS, Refused
from underlier.parser.text.views import MemoText, Span

_MAIL_HEADER = re.compile(
    r"(?:(?:From|To|Cc|Sent|Date|Subject|Reply-To|Received|\w+-[\w-]+):.*\n){2,40}\n", re.IGNORECASE
)
_SUBJECT = regex(r"SUBJECT ?: ?")
_BODY = regex(r"DELIVERABLES? PER CONTRACT|THIS INFORMATION MEMO PROVIDES")
_DATE_ABOVE = regex(r"(?P<date><DATE>)(?: ?#\d{4,6}| ?(?:TO|FROM): [A-Z ,]{0,45}){0,3} ?$")
_DATE_FIRST = regex(r"(?:ALL CLEARING MEMBERS [A-Z ]{0,40}?)?(?P<date><DATE>) ?-? ?")
_NUMBER = regex(r"(?:(?<!MEMO )(?<!MEMO)(?<!MEMOS )(?<!AND )# ?|OCC ID: )(\d{4,6})(?!\d)")
_NUMBER_ABOVE = regex(r"# ?(\d{4,6})(?!\d)")

_SYMBOLS = (
    r"(?:(?P<new>NEW )(?:ADJUSTED )?(?:OPTIONS? |FUTURES? |FLEX )?"
    r"|(?:ADJUSTED )?(?:FLEX )?(?P<product>OPTION|FUTURE)S? |ADJUSTED )"
    r"S.MBOL(?:S|\(S\))?(?: ?: ?| (?=\w*\d))"
)
_SYMBOL_LABEL = regex(_SYMBOLS)
# A long list wraps, and may lose a slash where it does.
_ROOTS = regex(
    r"(?!TO BE|TBD|NEW SYMBOL|(?:EX-|EFFECTIVE )?DATE ?:)<ROOTS>"
    r"(?:/? (?=[A-Z]+\d[A-Z]\b|\d[A-Z]{2,6}\d?/)<ROOTS>"
    r"|, <ROOT>(?=,| NEW | FUTURES | \S*DATE:)){0,20}/? ?"
)
_UNKNOWN = regex(r"(?:TO BE (?:DETERMINED|ANNOUNCED)|TBD|TBA|\?+) ?")
_EFFECTIVE_DATE = regex(
    r"(?:EX[- ]?(?:DISTRIBUTION )?|EFFECTIVE |ANTICIPATED )?DATE ?: ?"
    r"(?=<DATE>|\?|TBD|TO BE)(?P<date><DATE>)? ?(?P<doubt>\?+|TBD|TO BE DETERMINED)? ?"
)
_REVISED = r"UPDATE|CORRECT|REVIS|AMEND"
_REVISION_NOTICE = regex(
    r"\*\*\* ?(?P<starred>[^*]{1,120}?) ?\*\*\* ?"
    r"|\(?(?P<bare>UPDATED?|CORRECTION|CORRECTED|REVISED|AMENDED)\b\)? ?"
)
_ASIDE = regex(r"(?:\([^()]{1,80}\)|#\d{4,6}|\*\*\*|[-,; ]) ?")
_TITLE_END = regex(rf"{_SYMBOLS}|(?:EX-|EFFECTIVE )?\bDATE ?:|\*\*\*")
# How subjects end that have no symbol after them to show it.
_NOTICE_END = regex(
    r"(?:\d{4} EXPIRATION|EX PROCESSING|POSITION CONSOLIDATIONS?|CONSIDERATIONS?)\b(?! ?/| AND)"
)
_DASH = regex(r" [-?] ?|[-?] ")
_EVENT = regex(r"\b(?:ANTICIPATED|NAME/|SYMBOL CHANGE|REVERSE SPLIT|CONTRACT ADJ|DISTRIBUTION$)")


@dataclass
class MemoHeader:
    """The fields at the top of a memo. `start` and `end` are its place in the flat text."""

    start: int = 0
    end: int = 0
    number: int | None = None
    issued: date | None = None
    title: str = ""
    title_span: Span = (0, 0)
    revision: str | None = None
    old_roots: dict[str, Product] = field(default_factory=dict)
    new_roots: dict[str, Product] = field(default_factory=dict)
    renames: list[Rename] = field(default_factory=list)
    effective: date | None = None
    effective_span: Span = (0, 0)
    # The effective date is marked "???" or "TBD".
    date_uncertain: bool = False
    # The roots have been adjusted before.
    adjusted: bool = False
    several_memos: bool = False

    @property
    def roots(self) -> dict[str, Product]:
        return self.old_roots | self.new_roots

    @property
    def anticipated(self) -> bool:
        return self.date_uncertain or "ANTICIPATED" in self.title

    @property
    def company(self) -> str:
        return _company_and_event(self.title)[0]

    @property
    def event(self) -> str:
        """The subject less the company, whose name may hold any word."""
        return _company_and_event(self.title)[1]


@lru_cache(maxsize=1)
def _company_and_event(title: str) -> tuple[str, str]:
    title = title.removeprefix("ADJUSTED ")
    if dash := _DASH.search(title):
        company, event = title[: dash.start()], title[dash.end() :]
    elif match := _EVENT.search(title):
        company, event = title[: match.start()], title[match.start() :]
    else:
        return "", title
    company, bracket, aside = company.partition("(ELECTION")
    return company.strip(), f"{bracket}{aside} {event}".strip()


def read_header(text: MemoText, diagnostics: Diagnostics) -> MemoHeader:
    flat = text.flat
    top = _after_mail_header(text)
    body = match.start() if (match := _BODY.search(flat, top)) else len(flat)
    header = MemoHeader(start=top, end=top)
    # The last, because a forwarding note above the memo may have a subject of its own.
    if subjects := list(_SUBJECT.finditer(flat, top, body)):
        header.start = subjects[-1].start()
        if above := _DATE_ABOVE.search(flat, max(top, header.start - 140), header.start):
            _read_issue_date(header, above, diagnostics)
        _read_title(header, subjects[-1].end(), text, diagnostics)
    elif _starts_with_title(flat, top, body):
        _read_title(header, top, text, diagnostics)
    _read_number(header, top, flat, diagnostics)
    if _SUBJECT.search(flat, body):
        header.several_memos = True
        diagnostics.hold("several-memos", "the text holds a second memo: send each on its own")
    return header


def _after_mail_header(text: MemoText) -> int:
    """Where the text starts, after any email header."""
    mail = _MAIL_HEADER.match(text.shown[:8000])
    if mail and "@" in mail[0] and mail[0].upper().count("SUBJECT:") < 2:
        return len(MemoText(mail[0]).flat)
    return 0


def _starts_with_title(flat: str, top: int, body: int) -> bool:
    """Whether a quoted memo has kept its header and lost only the word "Subject"."""
    label = _SYMBOL_LABEL.search(flat, top, min(body, top + 300))
    if not label or ":" not in label[0] or "DATE:" in flat[top : label.start()]:
        return False
    rename = RENAME.match(flat, label.end())
    return not rename or bool(rename["before"])


def _read_issue_date(header: MemoHeader, match: re.Match[str], diagnostics: Diagnostics) -> None:
    header.issued = day(match["date"])
    if header.issued:
        diagnostics.cite("memo_date", header.issued, match.span("date"))
    else:
        diagnostics.hold("bad-date", f"the memo's date, {match['date']}, is not a day")


def _read_number(header: MemoHeader, top: int, flat: str, diagnostics: Diagnostics) -> None:
    above = list(_NUMBER_ABOVE.finditer(flat, max(top, header.start - 150), header.start))
    if match := above[-1] if above else _NUMBER.search(flat, header.start):
        header.number = int(match[1])
        diagnostics.cite("memo_number", header.number, match.span())


def _read_title(header: MemoHeader, start: int, text: MemoText, diagnostics: Diagnostics) -> None:
    flat = text.flat
    if not header.issued and (first := _DATE_FIRST.match(flat, start)):
        _read_issue_date(header, first, diagnostics)
        start = first.end()
    stop = _TITLE_END.search(flat, start, start + 300)
    ending = _NOTICE_END.search(flat, start, stop.start() if stop else start + 200)
    if stop and (not ending or _SYMBOL_LABEL.match(flat, stop.start())):
        end = stop.start()
    elif ending:
        end = ending.end()
    else:
        shown = text.shown_span((start, start))[0]
        end = start + len(text.shown[shown : shown + 200].partition("\n")[0])
    header.title = flat[start:end].strip()
    header.title_span = (start, start + len(header.title))
    diagnostics.cite("subject", text.quote(header.title_span), header.title_span)
    header.end = _read_fields(header, end, text, diagnostics)
    header.adjusted = "ADJUSTED" in flat[start : header.end] or "FURTHER" in header.title
    if not header.revision and re.search(_REVISED, header.event):
        header.revision = header.event


def _read_fields(header: MemoHeader, at: int, text: MemoText, diagnostics: Diagnostics) -> int:
    """Read the symbols, dates and notices after the subject. Returns where the header ends."""
    flat = text.flat
    product: Product = "option"
    dated = False
    for _ in range(MAX_PARTS):
        if label := _SYMBOL_LABEL.match(flat, at):
            if dated and RENAME.match(flat, label.end()):
                return at  # The table of terms follows with no heading.
            if label["product"]:
                product = "option" if label["product"] == "OPTION" else "future"
            at = _read_symbols(header, label, product, flat, diagnostics)
        elif when := _EFFECTIVE_DATE.match(flat, at):
            if dated and when["date"] and day(when["date"]) != header.effective:
                return at
            dated, at = True, when.end()
            header.date_uncertain |= bool(when["doubt"])
            if when["date"]:
                header.effective, header.effective_span = day(when["date"]), when.span("date")
                if not header.effective:
                    diagnostics.hold("bad-date", f"the header's date, {when['date']}, is not a day")
        elif notice := _REVISION_NOTICE.match(flat, at):
            span, at = notice.span(notice.lastgroup or 0), notice.end()
            if re.search(_REVISED, notice[0]):
                header.revision = text.quote(span)
                diagnostics.cite("revision", header.revision, span)
        elif aside := _ASIDE.match(flat, at):
            at = aside.end()
        else:
            return at
    raise Refused("too-large", f"the header has over {MAX_PARTS} fields")


def _read_symbols(
    header: MemoHeader, label: re.Match[str], product: Product, flat: str, diagnostics: Diagnostics
) -> int:
    """Read the roots or renames after a label of symbols. Returns where they end."""

    def add_root(into: dict[str, Product], root: str) -> None:
        into[root] = "future" if is_future(root) else product

    renames, end = read_renames(flat, label.end(), len(flat))
    header.renames += renames
    for rename in renames:
        add_root(header.old_roots, rename.old)
        if rename.new != rename.old:
            add_root(header.new_roots, rename.new)
    if renames:
        return end
    if listed := _ROOTS.match(flat, end):
        for root in roots_in(listed[0]):
            add_root(header.new_roots if label["new"] else header.old_roots, root)
        return listed.end()
    unknown = _UNKNOWN.match(flat, end)
    diagnostics.hold(
        "root-unknown", f"the header does not give a symbol: {diagnostics.excerpt(label.start())}"
    )
    return unknown.end() if unknown else end
