"""What one partition of quotes has said of each symbol, and the ticks that go on to be priced."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from operator import itemgetter

from underlier.model.quote import Tick
from underlier.pricing.fetched import LeanRecord, Refuse, read_ticks
from underlier.pricing.market import Market, eligible
from underlier.pricing.packing import dump, pack
from underlier.pricing.rules import Rules

# The symbol in our spelling, and the partitions that own a root with such a leg.
Route = tuple[str, tuple[int, ...]]
# A checkpoint keeps fewer trades of a symbol that no root uses.
UNUSED_TRADES = 2


class Outbox:
    """Ticks for each partition of the routed topic."""

    def __init__(self, partitions: int) -> None:
        self._ticks: list[list[Tick]] = [[] for _ in range(partitions)]

    def add(self, route: Route, tick: Tick) -> None:
        symbol, partitions = route
        if symbol != tick[0]:
            tick = (symbol, *tick[1:])
        for partition in partitions:
            self._ticks[partition].append(tick)

    def take(self) -> list[tuple[int, list[bytes]]]:
        """Packed batches for each partition, merged in event time."""
        taken = []
        for partition, ticks in enumerate(self._ticks):
            if ticks:
                # Two sorts by integers cost less than one by pairs.
                ticks.sort(key=itemgetter(5))
                ticks.sort(key=itemgetter(1))
                taken.append((partition, list(pack(ticks))))
                ticks.clear()
        return taken


class _Listing(Market):
    __slots__ = ("route",)
    route: Route | None


class Markets:
    """By the feed's own symbols. News of a routed symbol goes to the outbox."""

    def __init__(self, route: Callable[[str], Route | None], rules: Rules, outbox: Outbox) -> None:
        self.passed_over: Counter[str] = Counter()
        self._route = route
        self._rules = rules
        self._outbox = outbox
        self._listings: dict[str, _Listing] = {}

    def __len__(self) -> int:
        return len(self._listings)

    def take(self, ticks: Iterable[Tick]) -> None:
        listings, forward = self._listings, self._outbox.add
        for quote in ticks:
            tick = eligible(quote, self._rules, self.passed_over) if len(quote) > 6 else quote
            if tick is None:
                continue
            listing = listings.get(tick[0])
            if listing is None:
                listing = listings[tick[0]] = _Listing()
                listing.route = self._route(tick[0])
            if not listing.take(tick):
                self.passed_over["late"] += 1
            elif listing.route:
                forward(listing.route, tick)

    def read(
        self, records: Sequence[LeanRecord], partition: int, horizon: int, refuse: Refuse
    ) -> int:
        """Check and take Kafka's records, as `read_ticks` does. Returns how many they are."""
        self.take(read_ticks(records, partition, horizon, refuse))
        return len(records)

    def reroute(self) -> None:
        """Send all that is known of each symbol whose route has grown."""
        for symbol, listing in self._listings.items():
            if (route := self._route(symbol)) and route != listing.route:
                listing.route = route
                for tick in listing.ticks():
                    self._outbox.add(route, tick)

    def dump(self) -> bytes:
        """The whole state: `take` these ticks again."""
        return dump(
            [
                tick
                for listing in self._listings.values()
                for tick in listing.ticks(None if listing.route else UNUSED_TRADES)
            ]
        )
