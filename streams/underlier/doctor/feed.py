"""Checks of the quotes that the feed has sent."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence

from aiokafka import ConsumerRecord

from underlier.book.archive import Archive
from underlier.doctor.check_result import CheckResult, abridged_list
from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import open_reader
from underlier.model.errors import BadRecord
from underlier.model.symbols import Spelling, canonical, loose
from underlier.pricing.fetched import read_ticks

_QUOTES_PER_PARTITION = 5000


async def recent_quotes(cluster: Cluster) -> list[ConsumerRecord]:
    async with open_reader(cluster, cluster.topics.quotes) as reader:
        return await reader.tail(_QUOTES_PER_PARTITION)


def check_feed(
    records: Sequence[ConsumerRecord], book: Archive, spelling: Spelling, max_skew: float
) -> Iterator[CheckResult]:
    if not records:
        yield CheckResult(
            "warning", "quotes", "there are none", "Start your feed, or `send quotes`."
        )
        return
    horizon = int((time.time() + max_skew) * 1000)
    refused: list[BadRecord] = []
    # The partition only orders quotes, which does not matter here.
    ticks = read_ticks(records, 0, horizon, lambda _, why: refused.append(why))
    symbols = {tick.symbol for tick in ticks}
    faults = Counter(why.code for why in refused)
    examples = {why.code: why.message for why in refused}
    for code, count in faults.most_common():
        message = f"{count} of the last {len(records)} are unusable, such as: {examples[code]}"
        advice = f"Correct the feed. `underlier dead-letters --code {code}` shows the records."
        yield CheckResult(
            "problem" if 10 * count > len(records) else "warning", "quotes", message, advice
        )
    if not faults:
        yield CheckResult("ok", "quotes", f"the last {len(records)} are usable")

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
