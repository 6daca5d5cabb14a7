"""The subjects of OCC's memos, from the export of its index and from its RSS feed."""

import csv
import html
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from underlier.model.memo import Memo, Problem, Reading
from underlier.model.news import News
from underlier.model.record import content_id
from underlier.model.times import NEW_YORK
from underlier.parser.grammar.words import day_in
from underlier.parser.limits import Refused
from underlier.parser.links.subject import lacking

_FEED = re.compile(r"\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*)*+<rss[\s>]", re.DOTALL)
_COLUMNS = ("number", "post date", "ex/eff date", "title")
_DAY_FIRST = re.compile(r"(?:1[3-9]|2\d|3[01])[/-]\d\d?[/-]\d{2,4}")
_NUMBER = re.compile(r"(?:#\s?|number=)(\d{1,9})\b|^\s*(\d{4,6})\b")


class _ListedMemo(NamedTuple):
    number: int | None
    posted: date | None
    effective: date | None
    subject: str


def is_feed(head: str) -> bool:
    return bool(_FEED.match(head))


def is_index(head: str) -> bool:
    return _header(head) is not None


def read_index(text: str, source: str | None) -> Reading:
    start, delimiter = _header(text) or (0, ",")
    try:
        header, *rows = csv.reader(io.StringIO(text[start:], newline=""), delimiter=delimiter)
    except csv.Error as error:
        raise Refused("bad-index", f"the memo index is not CSV: {error}") from None
    names = [name.strip().lower() for name in header]

    def line(row: list[str]) -> _ListedMemo:
        cells = dict(zip(names, map(str.strip, row), strict=False))
        number, posted, effective, title = (cells.get(name, "") for name in _COLUMNS)
        if day_first := _DAY_FIRST.match(posted) or _DAY_FIRST.match(effective):
            why = f"{day_first[0]} has the day first: send the index as OCC exports it"
            raise Refused("bad-index", why)
        number = re.sub(r"[,.\s](?=\d{3}$)", "", number)
        return _ListedMemo(_number(number), day_in(posted), day_in(effective), title)

    return _reading(
        "OCC's memo index", [line(row) for row in rows if "".join(row).strip()], source, dated=True
    )


def read_feed(text: str, source: str | None) -> Reading:
    return _reading("OCC's RSS feed", _items(text), source, dated=False)


def _header(text: str) -> tuple[int, str] | None:
    """Where the header starts, below any title that a spreadsheet has added, and its delimiter."""
    start = 0
    for line in text[:2000].splitlines(keepends=True)[:10]:
        for delimiter in ",;\t" if "post date" in line.lower() else "":
            names = {name.strip().strip('"').strip() for name in line.lower().split(delimiter)}
            if names >= {"number", "post date", "title"}:
                return start, delimiter
        start += len(line)
    return None


def _items(text: str) -> Iterator[_ListedMemo]:
    """The feed's memos, as far as its XML is well formed.

    `is_feed` admits no doctype, so the XML can declare no entities.
    """
    from email.utils import parsedate_to_datetime
    from xml.etree.ElementTree import Element, ParseError, XMLPullParser

    parser: XMLPullParser[Element] = XMLPullParser()
    items = []
    try:
        # Feeds often have a bare ampersand, or an entity of HTML's.
        parser.feed(re.sub(r"&(?!(?:amp|lt|gt|quot|apos|#\w+);)", "&amp;", text.strip()))
        for event in parser.read_events():
            if isinstance(element := event[-1], Element) and element.tag == "item":
                items.append(element)
    except ParseError as error:
        if not items:
            raise Refused("bad-feed", f"the RSS feed is not XML: {error}") from None
    for item in items:
        title, description, link, published = (
            re.sub(r"<[^<>]*>", " ", html.unescape(html.unescape(item.findtext(name) or "")))
            for name in ("title", "description", "link", "pubDate")
        )
        posted = day_in(published)
        with suppress(ValueError, OverflowError):
            moment = parsedate_to_datetime(published)
            # A bare date is written as midnight, in whatever zone.
            timed = moment.tzinfo and (moment.hour or moment.minute)
            posted = day_in(str((moment.astimezone(NEW_YORK) if timed else moment).date()))
        subject = description if "symbol" in description.lower() else f"{title} {description}"
        subject = _NUMBER.sub("", subject.strip(), count=1).lstrip(" -:")
        yield _ListedMemo(_number(title) or _number(link), posted, None, subject)


def _number(words: str) -> int | None:
    match = _NUMBER.search(words)
    return int(match[1] or match[2]) if match else None


def _reading(
    name: str, lines: Iterable[_ListedMemo], source: str | None, *, dated: bool
) -> Reading:
    """The reading of a list of memos, with a notice for each that changes terms.

    Unless the list must be `dated`, an entry with no date counts from its arrival.
    """
    lines = list(dict.fromkeys(lines))
    usable = [line for line in lines if line.subject and (line.posted or not dated)]
    if lines and not usable:
        raise Refused("bad-index", f"no entry of {name} has both a subject and a date")
    candidates = (lacking(x.subject, x.number, x.posted, x.effective) for x in usable)
    notices = tuple(notice for notice in candidates if notice)
    memo_id = content_id(name, *sorted(map(repr, lines)))
    subject = f"{name}: {len(usable):,} of its memos, of which {len(notices):,} change terms"
    message = f"entries passed over for want of a subject or a date: {len(lines) - len(usable):,}"
    skipped = Problem(code="bad-row", message=message, severity="warning")
    return Reading(
        memo=Memo(
            id=memo_id,
            date=max((line.posted for line in usable if line.posted), default=None),
            subject=subject,
            source=source,
        ),
        outcome="accepted",
        problems=(skipped,) if len(usable) < len(lines) else (),
        news=News(memo_id=memo_id, notices=notices) if notices else None,
    )
