"""Routing: keeps each symbol's latest quotes, and batches those that some root needs."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter

from underlier.model.quote import Tick
from underlier.pricing.fetched import RawRecord, RefuseRecord, decoded_ticks, read_ticks
from underlier.pricing.packing import dump, pack
from underlier.pricing.plans import QuoteDecoder
from underlier.pricing.rules import Rules
from underlier.pricing.symbol_quotes import SymbolQuotes, eligible

# The symbol in our spelling, and the partitions that own a root with such a leg.
Route = tuple[str, tuple[int, ...]]
# A checkpoint keeps fewer trades of a symbol that no root uses.
KEPT_TRADES_IF_UNROUTED = 2


class RoutedBatcher:
    """Collects ticks for each partition of the routed topic, and packs them into records."""

    def __init__(self, partitions: int) -> None:
        self._ticks: list[list[Tick]] = [[] for _ in range(partitions)]

    def add(self, route: Route, tick: Tick) -> None:
        symbol, partitions = route
        if symbol != tick.symbol:
            tick = tick.with_symbol(symbol)
        for partition in partitions:
            self._ticks[partition].append(tick)

    def take(self) -> list[tuple[int, list[bytes]]]:
        """Remove and return each partition's packed batches, merged in event time."""
        taken = []
        for partition, ticks in enumerate(self._ticks):
            if ticks:
                # Two sorts by integers cost less than one by pairs.
                ticks.sort(key=attrgetter("order"))
                ticks.sort(key=attrgetter("ts"))
                taken.append((partition, list(pack(ticks))))
                ticks.clear()
        return taken


class _RoutedSymbol(SymbolQuotes):
    """A symbol's quotes, and where they go: nowhere if no root has it as a leg."""

    __slots__ = ("route",)
    route: Route | None


class QuoteRouter:
    """The latest quotes of every symbol in one partition, under the feed's own spelling.

    Each tick that is kept goes on to the batcher, if its symbol has a route.
    """

    def __init__(
        self, route: Callable[[str], Route | None], rules: Rules, batcher: RoutedBatcher
    ) -> None:
        self.passed_over: Counter[str] = Counter()
        self._route = route
        self._rules = rules
        self._batcher = batcher
        self._by_symbol: dict[str, _RoutedSymbol] = {}

    def __len__(self) -> int:
        return len(self._by_symbol)

    def take(self, ticks: Iterable[Tick]) -> None:
        by_symbol, forward = self._by_symbol, self._batcher.add
        for quote in ticks:
            tick = (
                eligible(quote, self._rules, self.passed_over) if quote.detail.condition else quote
            )
            if tick is None:
                continue
            quotes = by_symbol.get(tick.symbol)
            if quotes is None:
                quotes = by_symbol[tick.symbol] = _RoutedSymbol()
                quotes.route = self._route(tick.symbol)
            if not quotes.take(tick):
                self.passed_over["late"] += 1
            elif quotes.route:
                forward(quotes.route, tick)

    def read(
        self,
        records: Sequence[RawRecord],
        partition: int,
        latest_ts: int,
        refuse: RefuseRecord,
        decoder: QuoteDecoder | None = None,
    ) -> int:
        """Check and take Kafka's records, as `read_ticks` or `decoded_ticks` does.

        Returns how many they are.
        """
        given = records, partition, latest_ts, refuse
        self.take(
            decoded_ticks(*given, decoder, self.passed_over) if decoder else read_ticks(*given)
        )
        return len(records)

    def reroute(self) -> None:
        """Forward all the kept ticks of each symbol whose route has grown."""
        for symbol, quotes in self._by_symbol.items():
            if (route := self._route(symbol)) and route != quotes.route:
                quotes.route = route
                for tick in quotes.ticks():
                    self._batcher.add(route, tick)

    def dump(self) -> bytes:
        """The ticks for a checkpoint. `take` them to restore a new router to this one."""
        return dump(
            [
                tick
                for quotes in self._by_symbol.values()
                for tick in quotes.ticks(None if quotes.route else KEPT_TRADES_IF_UNROUTED)
            ]
        )
