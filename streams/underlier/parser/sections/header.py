"""The top of a memo: number, date, subject, symbols, effective date and revision notice."""

import re
from dataclasses import dataclass, field
from datetime import date

from underlier.model.adjustment import Product
from underlier.parser.grammar.renames import RENAME, Rename, read_renames
from underlier.parser.grammar.words import day, is_future, roots_in, rule
from underlier.parser.limits import MAX_PARTS, Refused
from underlier.parser.notes import Notes
from underlier.parser.text.views import Span, Text

_MAIL_HEADER = re.compile(
    r"(?:(?:From|To|Cc|Sent|Date|Subject|Reply-To|Received|\w+-[\w-]+):.*\n){2,40}\n", re.IGNORECASE
)
_SUBJECT = rule(r"SUBJECT ?: ?")
_BODY = rule(r"DELIVERABLES? PER CONTRACT|THIS INFORMATION MEMO PROVIDES")
_DATE_ABOVE = rule(r"(?P<date><DATE>)(?: ?#\d{4,6}| ?(?:TO|FROM): [A-Z ,]{0,45}){0,3} ?$")
_DATE_FIRST = rule(r"(?:ALL CLEARING MEMBERS [A-Z ]{0,40}?)?(?P<date><DATE>) ?-? ?")
_NUMBER = rule(r"(?:(?<!MEMO )(?<!MEMO)(?<!MEMOS )(?<!AND )# ?|OCC ID: )(\d{4,6})(?!\d)")
_NUMBER_ABOVE = rule(r"# ?(\d{4,6})(?!\d)")

_SYMBOLS = (
    r"(?:(?P<new>NEW )(?:ADJUSTED )?(?:OPTIONS? |FUTURES? |FLEX )?"
    r"|(?:ADJUSTED )?(?:FLEX )?(?P<product>OPTION|FUTURE)S? |ADJUSTED )"
    r"S.MBOL(?:S|\(S\))?(?: ?: ?| (?=\w*\d))"
)
_SYMBOL_LABEL = rule(_SYMBOLS)
# A long list wraps, and may lose a slash where it does.
_ROOTS = rule(
    r"(?!TO BE|TBD|NEW SYMBOL|(?:EX-|EFFECTIVE )?DATE ?:)<ROOTS>"
    r"(?:/? (?=[A-Z]+\d[A-Z]\b|\d[A-Z]{2,6}\d?/)<ROOTS>"
    r"|, <ROOT>(?=,| NEW | FUTURES | \S*DATE:)){0,20}/? ?"
)
_UNKNOWN = rule(r"(?:TO BE (?:DETERMINED|ANNOUNCED)|TBD|TBA|\?+) ?")
_WHEN = rule(
    r"(?:EX[- ]?(?:DISTRIBUTION )?|EFFECTIVE |ANTICIPATED )?DATE ?: ?"
    r"(?=<DATE>|\?|TBD|TO BE)(?P<date><DATE>)? ?(?P<doubt>\?+|TBD|TO BE DETERMINED)? ?"
)
_REVISED = r"UPDATE|CORRECT|REVIS|AMEND"
_NOTICE = rule(
    r"\*\*\* ?(?P<starred>[^*]{1,120}?) ?\*\*\* ?"
    r"|\(?(?P<bare>UPDATED?|CORRECTION|CORRECTED|REVISED|AMENDED)\b\)? ?"
)
_ASIDE = rule(r"(?:\([^()]{1,80}\)|#\d{4,6}|\*\*\*|[-,; ]) ?")
_TITLE_END = rule(rf"{_SYMBOLS}|(?:EX-|EFFECTIVE )?\bDATE ?:|\*\*\*")
# How subjects end that have no symbol after them to show it.
_NOTICE_END = rule(
    r"(?:\d{4} EXPIRATION|EX PROCESSING|POSITION CONSOLIDATIONS?|CONSIDERATIONS?)\b(?! ?/| AND)"
)
_DASH = rule(r" [-?] ?|[-?] ")
_EVENT = rule(r"\b(?:ANTICIPATED|NAME/|SYMBOL CHANGE|REVERSE SPLIT|CONTRACT ADJ|DISTRIBUTION$)")


@dataclass
class Header:
    start: int = 0
    end: int = 0
    number: int | None = None
    issued: date | None = None
    title: str = ""
    title_span: Span = (0, 0)
    revision: str | None = None
    old: dict[str, Product] = field(default_factory=dict)
    new: dict[str, Product] = field(default_factory=dict)
    renames: list[Rename] = field(default_factory=list)
    effective: date | None = None
    effective_span: Span = (0, 0)
    doubted: bool = False
    adjusted: bool = False
    several: bool = False

    @property
    def roots(self) -> dict[str, Product]:
        return self.old | self.new

    @property
    def anticipated(self) -> bool:
        return self.doubted or "ANTICIPATED" in self.title

    @property
    def company(self) -> str:
        return self._parts()[0]

    @property
    def event(self) -> str:
        """The subject less the company, whose name may hold any word."""
        return self._parts()[1]

    def _parts(self) -> tuple[str, str]:
        title = self.title.removeprefix("ADJUSTED ")
        if dash := _DASH.search(title):
            company, event = title[: dash.start()], title[dash.end() :]
        elif found := _EVENT.search(title):
            company, event = title[: found.start()], title[found.start() :]
        else:
            return "", title
        company, bracket, aside = company.partition("(ELECTION")
        return company.strip(), f"{bracket}{aside} {event}".strip()


def read_header(text: Text, notes: Notes) -> Header:
    flat = text.flat
    top = _after_mail_header(text)
    body = found.start() if (found := _BODY.search(flat, top)) else len(flat)
    header = Header(start=top, end=top)
    # The last, because a forwarding note above the memo may have a subject of its own.
    if subjects := list(_SUBJECT.finditer(flat, top, body)):
        header.start = subjects[-1].start()
        if above := _DATE_ABOVE.search(flat, max(top, header.start - 140), header.start):
            _issued(header, above, notes)
        _read_title(header, subjects[-1].end(), text, notes)
    elif _starts_with_title(flat, top, body):
        _read_title(header, top, text, notes)
    _read_number(header, top, flat, notes)
    if _SUBJECT.search(flat, body):
        header.several = True
        notes.hold("several-memos", "the text holds a second memo: send each on its own")
    return header


def _after_mail_header(text: Text) -> int:
    mail = _MAIL_HEADER.match(text.shown[:8000])
    if mail and "@" in mail[0] and mail[0].upper().count("SUBJECT:") < 2:
        return len(Text(mail[0]).flat)
    return 0


def _starts_with_title(flat: str, top: int, body: int) -> bool:
    """Whether a quoted memo has kept its header and lost only the word "Subject"."""
    label = _SYMBOL_LABEL.search(flat, top, min(body, top + 300))
    if not label or ":" not in label[0] or "DATE:" in flat[top : label.start()]:
        return False
    rename = RENAME.match(flat, label.end())
    return not rename or bool(rename["before"])


def _issued(header: Header, found: re.Match[str], notes: Notes) -> None:
    header.issued = day(found["date"])
    if header.issued:
        notes.cite("memo_date", header.issued, found.span("date"))
    else:
        notes.hold("bad-date", f"the memo's date, {found['date']}, is not a day")


def _read_number(header: Header, top: int, flat: str, notes: Notes) -> None:
    above = list(_NUMBER_ABOVE.finditer(flat, max(top, header.start - 150), header.start))
    if found := above[-1] if above else _NUMBER.search(flat, header.start):
        header.number = int(found[1])
        notes.cite("memo_number", header.number, found.span())


def _read_title(header: Header, start: int, text: Text, notes: Notes) -> None:
    flat = text.flat
    if not header.issued and (first := _DATE_FIRST.match(flat, start)):
        _issued(header, first, notes)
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
    notes.cite("subject", text.quote(header.title_span), header.title_span)
    header.end = _read_fields(header, end, text, notes)
    header.adjusted = "ADJUSTED" in flat[start : header.end] or "FURTHER" in header.title
    if not header.revision and re.search(_REVISED, header.event):
        header.revision = header.event


def _read_fields(header: Header, at: int, text: Text, notes: Notes) -> int:
    flat = text.flat
    product: Product = "option"
    dated = False
    for _ in range(MAX_PARTS):
        if label := _SYMBOL_LABEL.match(flat, at):
            if dated and RENAME.match(flat, label.end()):
                return at  # The table of terms follows with no heading.
            if label["product"]:
                product = "option" if label["product"] == "OPTION" else "future"
            at = _read_symbols(header, label, product, flat, notes)
        elif when := _WHEN.match(flat, at):
            if dated and when["date"] and day(when["date"]) != header.effective:
                return at
            dated, at = True, when.end()
            header.doubted |= bool(when["doubt"])
            if when["date"]:
                header.effective, header.effective_span = day(when["date"]), when.span("date")
                if not header.effective:
                    notes.hold("bad-date", f"the header's date, {when['date']}, is not a day")
        elif notice := _NOTICE.match(flat, at):
            span, at = notice.span(notice.lastgroup or 0), notice.end()
            if re.search(_REVISED, notice[0]):
                header.revision = text.quote(span)
                notes.cite("revision", header.revision, span)
        elif aside := _ASIDE.match(flat, at):
            at = aside.end()
        else:
            return at
    raise Refused("too-large", f"the header has over {MAX_PARTS} fields")


def _read_symbols(
    header: Header, label: re.Match[str], product: Product, flat: str, notes: Notes
) -> int:
    def note(into: dict[str, Product], root: str) -> None:
        into[root] = "future" if is_future(root) else product

    renames, end = read_renames(flat, label.end(), len(flat))
    header.renames += renames
    for rename in renames:
        note(header.old, rename.old)
        if rename.new != rename.old:
            note(header.new, rename.new)
    if renames:
        return end
    if listed := _ROOTS.match(flat, end):
        for root in roots_in(listed[0]):
            note(header.new if label["new"] else header.old, root)
        return listed.end()
    unknown = _UNKNOWN.match(flat, end)
    notes.hold("root-unknown", f"the header does not give a symbol: {notes.excerpt(label.start())}")
    return unknown.end() if unknown else end
