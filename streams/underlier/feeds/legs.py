"""The legs that the book needs now or will need, kept up as the book changes."""

import asyncio
import logging
import re
import time
from collections import Counter
from collections.abc import Iterable

from underlier.book.book import TermsBook
from underlier.kafka.admin import ensure_topics
from underlier.kafka.cluster import Cluster
from underlier.kafka.facts import book_topics, file_record
from underlier.kafka.reader import open_reader
from underlier.model.symbols import Spelling, canonical
from underlier.model.times import NEVER

log = logging.getLogger(__name__)

# Nothing that could mean "every symbol" or split a list, and no CUSIP. The vendor judges the rest.
_is_ticker = re.compile(r"[A-Za-z][A-Za-z0-9.]*").fullmatch


def legs_needed(book: TermsBook, root: str, now: int) -> tuple[dict[str, bool], int]:
    """Each leg of present or pending terms, and if it is priced now; and when that may change."""
    legs: dict[str, bool] = {}
    terms_then = present = book.current_terms(root, now)
    while True:
        for terms in filter(None, (terms_then.firm, terms_then.anticipated)):
            for leg in terms.legs:
                legs.setdefault(canonical(leg.symbol), terms_then is present)
        if terms_then.changes_at >= NEVER:
            return legs, present.changes_at
        terms_then = book.current_terms(root, terms_then.changes_at)


class NeededLegs:
    """The symbols that the connector must have quotes for.

    `wanted` maps the vendor's symbols to ours, with those that price the most roots first.
    `unnamed` are the legs for which the vendor has no symbol.
    """

    def __init__(self, spelling: Spelling, extra_symbols: Iterable[str] = ()) -> None:
        self.wanted: dict[str, str] = {}
        self.unnamed: set[str] = set()
        self.changed = asyncio.Event()
        self.loaded = False
        self._spelling = spelling
        self._extra_symbols = [
            canonical(symbol.upper() if symbol.islower() else symbol) for symbol in extra_symbols
        ]

    async def follow(self, cluster: Cluster) -> None:
        """Keeps `wanted` up with the book. Ends only by raising, and the legs then stay put."""
        await ensure_topics(cluster)
        book, topics = TermsBook(), cluster.topics
        by_root: dict[str, tuple[dict[str, bool], int]] = {}
        async with open_reader(cluster, *book_topics(topics)) as source:
            async for records in source.to_end():
                for record in records:
                    file_record(book, topics, record)
            while True:
                touched = book.take_touched() | (set() if by_root else set(book.roots()))
                now = int(time.time() * 1000)
                touched.update(root for root, (_, until) in by_root.items() if until <= now)
                for root in touched:
                    by_root[root] = legs_needed(book, root, now)
                    # A large book must not keep the stream unread.
                    await asyncio.sleep(0)
                if touched or not self.loaded:
                    self.want(legs for legs, _ in by_root.values())
                for record in await source.poll():
                    file_record(book, topics, record)

    def want(self, roots: Iterable[dict[str, bool]]) -> None:
        uses = Counter(dict.fromkeys(self._extra_symbols, 0))
        for legs in roots:
            uses.update({leg: int(priced) for leg, priced in legs.items()})
        wanted, unnamed = {}, set()
        for our_symbol in sorted(uses, key=lambda leg: (-uses[leg], leg)):
            if (vendor_symbol := self._spelling.theirs(our_symbol)) and _is_ticker(vendor_symbol):
                wanted[vendor_symbol] = our_symbol
            else:
                unnamed.add(our_symbol)
        if new := unnamed - self.unnamed:
            log.warning("the feed has no name for %s: see --aliases", listed(new))
        if wanted != self.wanted or not self.loaded:
            self.changed.set()
        self.wanted, self.unnamed, self.loaded = wanted, unnamed, True


def listed(symbols: Iterable[str]) -> str:
    return ", ".join(sorted(symbols))
