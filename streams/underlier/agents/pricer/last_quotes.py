"""Every symbol's last quotes, for a reader outside the workers.

Prices name only the legs of adjusted roots. The routers' checkpoints have every symbol that the
feed has sent, however long ago, and the quote topics have what came since.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable

from underlier.agents.pricer import checkpoints
from underlier.kafka.cluster import Cluster
from underlier.model.quote import Tick
from underlier.pricing.symbol_quotes import SymbolQuotes, eligible
from underlier.quote_topics.choice import QuoteTopics, recorded
from underlier.quote_topics.reading import open_quotes
from underlier.sources.aliases import spelling_for

# The most that is read of a partition. Its checkpoint is this far behind only if no router runs.
_MOST_RECORDS = 200_000


async def last_quotes(cluster: Cluster) -> list[Tick]:
    """The last usable quotes of every symbol, under its canonical spelling."""
    settings = cluster.settings
    rules, spelling = settings.rules, spelling_for(settings)
    by_symbol: defaultdict[str, SymbolQuotes] = defaultdict(SymbolQuotes)
    passed_over: Counter[str] = Counter()

    def take(ticks: Iterable[Tick]) -> None:
        for quote in ticks:
            if tick := eligible(quote, rules, passed_over):
                by_symbol[tick.symbol].take(tick)

    async with open_quotes(cluster) as source:
        reader, theirs = source.reader, await recorded(cluster) or QuoteTopics.default(cluster)
        # A checkpoint holds its topic's quotes only as the workers' mapping reads them.
        alike = dict(source.decoders.topics.fields.items() & theirs.fields.items())
        saved, _ = await checkpoints.load(
            cluster, [p for p in reader.partitions if p.topic in alike]
        )
        starts = await reader.consumer.beginning_offsets(reader.partitions)
        for partition, end in (await reader.ends()).items():
            offset = 0
            if state := saved.get(partition):
                take(state.ticks)
                offset = state.offset if state.offset <= end else 0
            reader.consumer.seek(partition, max(starts[partition], offset, end - _MOST_RECORDS))
        async for records in reader.to_end():
            take(await source.ticks(records))
    return [
        tick.with_symbol(spelling(symbol))
        for symbol, quotes in by_symbol.items()
        for tick in quotes.ticks()
    ]
