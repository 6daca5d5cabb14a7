"""Which partitions of the routed topic need each symbol."""

import sys
from collections.abc import Iterable
from functools import lru_cache

from underlier.book.book import TermsBook
from underlier.kafka.writer import partition_for
from underlier.model.symbols import Spelling, canonical, loose
from underlier.pricing.routing import Route

# Most symbols go to one of a few sets of partitions.
_interned = lru_cache(maxsize=1024)(tuple[int, ...])


class Routes:
    """The routed partitions that need each symbol, looked up by the feed's own spelling.

    Routes cover a root's past and future legs too, so marks are in place when terms start. They
    also cover other spellings of a leg, so that a waiting root can name a near match.
    """

    def __init__(self, book: TermsBook, spelling: Spelling, partitions: int) -> None:
        self._book = book
        self._spelling = spelling
        self._owners: dict[str, tuple[int, ...]] = {}
        self.partitions = partitions

    def owner(self, root: str) -> int:
        """The routed partition that prices a root."""
        return partition_for(root.encode(), self.partitions)

    def update_roots(self, roots: Iterable[str]) -> bool:
        """Add routes for these roots' legs. Returns whether any symbol gained a partition."""
        gained = False
        for root in roots:
            owner = self.owner(root)
            for symbol in self._book.symbols(root):
                key = loose(canonical(symbol))
                if owner not in (owners := self._owners.get(key, ())):
                    self._owners[sys.intern(key)] = _interned((*owners, owner))
                    gained = True
        return gained

    def route(self, feed_symbol: str) -> Route | None:
        """The symbol in our spelling and the partitions that need it, or None if none does."""
        symbol = self._spelling(feed_symbol)
        owners = self._owners.get(loose(symbol))
        return (symbol, owners) if owners else None
