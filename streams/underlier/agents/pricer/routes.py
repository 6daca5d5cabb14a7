"""Which partitions of the routed topic need each symbol."""

from collections.abc import Iterable

from underlier.book.book import Book
from underlier.kafka.writer import partition_for
from underlier.model.symbols import Spelling, canonical, loose

# The symbol in our spelling, and the partitions that own a root with such a leg.
Route = tuple[str, tuple[int, ...]]

_REMEMBERED = 300_000


class Routes(dict[str, Route | None]):
    """By the feed's own symbol, worked out on first use.

    Routes cover a root's past and future legs too, so marks are in place when terms start. They
    also cover other spellings of a leg, so that a waiting root can name a near match.
    """

    def __init__(self, book: Book, spelling: Spelling, partitions: int) -> None:
        self._book = book
        self._spelling = spelling
        self._owners: dict[str, tuple[int, ...]] = {}
        self.partitions = partitions

    def owner(self, root: str) -> int:
        return partition_for(root.encode(), self.partitions)

    def learn(self, roots: Iterable[str]) -> dict[str, Route | None] | None:
        """If any symbol has gained a partition, returns the routes as they were."""
        gained = False
        for root in roots:
            owner = self.owner(root)
            for symbol in self._book.symbols(root):
                key = loose(canonical(symbol))
                if owner not in (owners := self._owners.get(key, ())):
                    self._owners[key] = (*owners, owner)
                    gained = True
        if not gained:
            return None
        before = self.copy()
        self.clear()
        return before

    def __missing__(self, feed_symbol: str) -> Route | None:
        if len(self) >= _REMEMBERED:
            self.clear()
        symbol = self._spelling(feed_symbol)
        owners = self._owners.get(loose(symbol))
        route = self[feed_symbol] = (symbol, owners) if owners else None
        return route
