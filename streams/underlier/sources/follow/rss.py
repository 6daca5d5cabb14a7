"""The items of an RSS feed of memos."""

import re
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, tostring

from defusedxml.ElementTree import fromstring
from yarl import URL

from underlier.sources.follow.fetch import FetchedPage, PermanentHttpError, parse_url
from underlier.sources.memo_files import MemoFile


class SubjectFile(MemoFile):
    """An RSS feed of one item, which puts on record a memo that we lack."""


class RssItem(NamedTuple):
    """One item of the feed. `link` is empty if it has no usable one. `name` is for messages."""

    link: str
    name: str
    adjusts: bool
    xml: str

    def subject(self, source: str, *, refused: bool = False) -> SubjectFile:
        """The item as a record for the memos topic.

        The same item gives the same bytes, so the topic remembers it, and whether it was refused.
        """
        title = "A memo that may not be fetched" if refused else "A memo's subject"
        feed = f'<rss version="2.0"><channel><title>{title}</title>{self.xml}</channel></rss>'
        return SubjectFile(source, f'<?xml version="1.0" encoding="UTF-8"?>\n{feed}'.encode())


def items_of(page: FetchedPage) -> list[RssItem]:
    """The feed's items, oldest first."""
    try:
        document = fromstring(page.body.lstrip())
    except (ParseError, ValueError, LookupError) as error:
        raise PermanentHttpError(f"is not an RSS feed: {error}") from None
    if document.find("{*}channel") is None:
        raise PermanentHttpError("is not an RSS feed: it has no channel")
    try:
        return [_item(element, page.url) for element in reversed(document.findall(".//{*}item"))]
    except RecursionError:
        raise PermanentHttpError("is not an RSS feed: it is nested too deeply") from None


def _item(element: Element, base: URL) -> RssItem:
    link, title, subject = (
        _text(element.find(f"{{*}}{n}")) for n in ("link", "title", "description")
    )
    try:
        link = link and str(parse_url(link, base))
    except ValueError:
        link = ""
    number = re.search(r"#\s*([0-9]+)", title)
    name = f"memo {number[1]} ({subject or title:.160})" if number else f"{title or subject!r:.160}"
    kinds = [_text(category).lower() for category in element.findall("{*}category")]
    adjusts = not kinds or any("contract adjustment" in kind for kind in kinds)
    element.tail = None
    return RssItem(link, name, adjusts, tostring(element, encoding="unicode"))


def _text(element: Element | None) -> str:
    text = "" if element is None else " ".join("".join(element.itertext()).split())
    return "".join(filter(str.isprintable, text))
