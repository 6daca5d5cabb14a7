"""Checks of the quotes that the feed has sent."""

from collections import Counter
from collections.abc import Iterator, Sequence

from aiokafka import ConsumerRecord

from underlier.book.archive import Archive
from underlier.doctor.check_result import CheckResult, abridged_list
from underlier.doctor.mapping import explain_misfit, show_reading
from underlier.kafka.cluster import Cluster
from underlier.model.errors import BadRecord, UnderlierError
from underlier.model.symbols import Spelling, canonical, loose
from underlier.quote_topics.reading import TopicQuotes, open_quotes
from underlier.quote_topics.registry import RegistryAway

_QUOTES_PER_PARTITION, _MOST_QUOTES = 5000, 50_000


async def check_feed(cluster: Cluster, book: Archive, spelling: Spelling) -> list[CheckResult]:
    """Sample the end of each quote topic."""
    results: list[CheckResult] = []
    symbols: set[str] = set()
    try:
        async with open_quotes(cluster) as quotes:
            share = _MOST_QUOTES // len(quotes.reader.partitions) + 1
            records = await quotes.reader.tail(min(_QUOTES_PER_PARTITION, share))
            for topic in quotes.decoders.by_topic:
                of_topic = [record for record in records if record.topic == topic]
                results += await _check_topic(quotes, topic, of_topic, symbols)
    except RegistryAway as error:
        advice = "Workers hold a partition back until they have its schemas. No quote is lost."
        results.append(CheckResult("problem", "registry", str(error), advice))
    except UnderlierError as error:
        results.append(CheckResult("problem", "quotes", str(error)))
    return [*results, *(_check_symbols(symbols, book, spelling) if symbols else ())]


async def _check_topic(
    quotes: TopicQuotes, topic: str, records: Sequence[ConsumerRecord], symbols: set[str]
) -> list[CheckResult]:
    """Check one topic's last records, and add to the symbols that have been seen."""
    decoder = quotes.decoders.by_topic[topic]
    where = f" in {topic}" if decoder else ""
    if not records:
        advice = "Start your feed." if decoder else "Start your feed, or `send quotes`."
        return [CheckResult("warning", "quotes", f"there are none{where}", advice)]
    refused: list[BadRecord] = []
    quotes.passed_over.clear()
    shown = None
    for record in records:
        for tick in await quotes.ticks([record], lambda _, why: refused.append(why)):
            symbols.add(tick.symbol)
            shown = record, tick
    if decoder and not shown:
        return [explain_misfit(records, decoder, refused)]
    results = [show_reading(*shown, decoder)] if decoder and shown else []
    last = f"the last {len(records)}{where}"
    examples = {why.code: why.message for why in refused}
    for code, count in Counter(why.code for why in refused).most_common():
        message = f"{count} of {last} are unusable, such as: {examples[code]}"
        advice = f"Correct the feed. `underlier dead-letters --code {code}` shows the records."
        is_problem = 10 * count > len(records)
        results.append(
            CheckResult("problem" if is_problem else "warning", "quotes", message, advice)
        )
    if not refused:
        empty = quotes.passed_over.total()
        aside = f", and {empty} of them hold no quote" if empty else ""
        results.append(CheckResult("ok", "quotes", f"{last} are usable{aside}"))
    return results


def _check_symbols(symbols: set[str], book: Archive, spelling: Spelling) -> Iterator[CheckResult]:
    legs = {canonical(leg) for root in book.roots() for leg in book.symbols(root)}
    unquoted = {loose(leg): leg for leg in legs - set(map(spelling, symbols))}
    near = [f"{s} for {unquoted[loose(s)]}" for s in sorted(symbols) if loose(s) in unquoted]
    if near:
        advice = "Give the workers (and this command) the feed's --symbols, or an --aliases file."
        yield CheckResult(
            "problem", "symbols", f"the feed seems to write {abridged_list(near)}", advice
        )
    else:
        yield CheckResult(
            "ok", "symbols", f"{len(symbols)} seen, and none is a leg spelled otherwise"
        )
