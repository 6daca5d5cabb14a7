"""Checks of a deployment, each with what to do about it."""

import time
from collections import Counter
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import aclosing
from typing import Literal, NamedTuple

from aiokafka import ConsumerRecord

from underlier.kafka.admin import topic_configs
from underlier.kafka.cluster import Cluster
from underlier.kafka.facts import load_archive
from underlier.kafka.log import open_log
from underlier.kafka.prices import follow_prices
from underlier.model.errors import BadRecord, UnderlierError
from underlier.model.fetched import read_ticks
from underlier.model.price import Price
from underlier.model.symbols import Spelling, canonical, loose
from underlier.pricing.archive import Archive

_SAMPLE = 5000
_NAMED = 8


class Finding(NamedTuple):
    level: Literal["ok", "warning", "problem"]
    subject: str
    found: str
    advice: str = ""


async def examine(cluster: Cluster, spelling: Spelling) -> AsyncIterator[Finding]:
    try:
        async with cluster.admin() as admin:
            existing = set(await admin.list_topics())
    except UnderlierError as error:
        advice = "Start it, or correct --broker and the TLS and SASL settings."
        yield Finding("problem", "broker", str(error), advice)
        return
    yield Finding("ok", "broker", f"{cluster.address} answers")
    if missing := [spec.name for spec in cluster.topics.specs() if spec.name not in existing]:
        advice = "Start a worker, which creates them, or correct --prefix."
        yield Finding("problem", "topics", f"missing: {_some(missing)}", advice)
        return
    configs = await topic_configs(cluster)
    findings = list(_topics(cluster, configs))
    if configs is not None:
        findings += [await _workers(cluster, role) for role in ("parser", "pricer")]
    book = await load_archive(cluster)
    findings += _feed(await _recent_quotes(cluster), book, spelling, cluster.settings.max_skew)
    async with aclosing(follow_prices(cluster)) as batches:
        findings += _roots([Price.decode(value) for _, value in await anext(batches)], book)
    for finding in findings:
        yield finding


def _topics(cluster: Cluster, configs: dict[str, dict[str, str]] | None) -> Iterator[Finding]:
    if configs is None:
        advice = "Use it for trials only: it keeps nothing. `--broker local` runs Apache Kafka."
        yield Finding("warning", "topics", "this is the memory broker", advice)
        return
    right = True
    for name, wanted, _ in cluster.topics.specs():
        actual = configs.get(name, {})
        # The operator may choose any retention but that of a topic that is kept for ever.
        vital = {k: v for k, v in wanted.items() if k == "cleanup.policy" or v == "-1"}
        if int(actual.get("max.message.bytes", 0)) < int(wanted.get("max.message.bytes", 0)):
            vital["max.message.bytes"] = wanted["max.message.bytes"]
        if wrong := [key for key, value in vital.items() if actual.get(key) != value]:
            right = False
            found = ", ".join(f"{key}={actual.get(key)}" for key in wrong)
            fix = ",".join(f"{key}={vital[key]}" for key in wrong)
            advice = f"Run kafka-configs.sh --alter --topic {name} --add-config {fix}"
            yield Finding("problem", "topics", f"{name} has {found}", advice)
    if right:
        yield Finding("ok", "topics", "retention and compaction are right")


async def _workers(cluster: Cluster, role: str) -> Finding:
    async with cluster.admin() as admin:
        [response] = await admin.describe_consumer_groups([cluster.settings.prefix + role])
    if members := len(response.groups[0][5]):
        return Finding("ok", "workers", f"{members} running the {role}")
    return Finding("problem", "workers", f"none runs the {role}", "Start `underlier worker`.")


async def _recent_quotes(cluster: Cluster) -> list[ConsumerRecord]:
    async with open_log(cluster, cluster.topics.quotes) as source:
        starts = await source.consumer.beginning_offsets(source.partitions)
        for partition, end in (await source.ends()).items():
            source.consumer.seek(partition, max(starts[partition], end - _SAMPLE))
        return [record async for records in source.to_end() for record in records]


def _feed(
    records: Sequence[ConsumerRecord], book: Archive, spelling: Spelling, max_skew: float
) -> Iterator[Finding]:
    if not records:
        yield Finding("warning", "quotes", "there are none", "Start your feed, or `send quotes`.")
        return
    horizon = int((time.time() + max_skew) * 1000)
    refused: list[BadRecord] = []
    # The partition only orders quotes, which does not matter here.
    ticks = read_ticks(records, 0, horizon, lambda _, why: refused.append(why))
    symbols = {tick[0] for tick in ticks}
    faults = Counter(why.code for why in refused)
    examples = {why.code: why.message for why in refused}
    for code, count in faults.most_common():
        found = f"{count} of the last {len(records)} are unusable, such as: {examples[code]}"
        advice = f"Correct the feed. `underlier dead-letters --code {code}` shows the records."
        yield Finding(
            "problem" if 10 * count > len(records) else "warning", "quotes", found, advice
        )
    if not faults:
        yield Finding("ok", "quotes", f"the last {len(records)} are usable")

    legs = {canonical(leg) for root in book.roots() for leg in book.symbols(root)}
    unquoted = {loose(leg): leg for leg in legs - set(map(spelling, symbols))}
    near = [f"{s} for {unquoted[loose(s)]}" for s in sorted(symbols) if loose(s) in unquoted]
    if near:
        advice = "Give the workers (and this command) the feed's --symbols, or an --aliases file."
        yield Finding("problem", "symbols", f"the feed seems to write {_some(near)}", advice)
    else:
        yield Finding("ok", "symbols", f"{len(symbols)} seen, and none is a leg spelled otherwise")


def _roots(prices: Sequence[Price], book: Archive) -> Iterator[Finding]:
    concerns = (
        (
            [
                f"{price.root} for {' and '.join(price.waiting)}"
                for price in prices
                if price.waiting
            ],
            "waiting",
            "Add these symbols to the feed. Quotes from before the effective date do not count.",
        ),
        (
            [price.root for price in prices if price.state == "stale"],
            "stale",
            "Check the feed. If the legs trade rarely, or the market is shut, nothing is wrong.",
        ),
        (
            [price.root for price in prices if price.conflict],
            "memos disagree on",
            "See `underlier terms ROOT --history --json`, and `review withdraw` the wrong terms.",
        ),
        (
            [str(reading.memo.number or reading.memo.id) for reading in book.held()],
            "memos held",
            "Decide on them with `underlier review`.",
        ),
    )
    for names, what, advice in concerns:
        if names:
            yield Finding("warning", "roots", f"{what}: {_some(names)}", advice)
    if not book.roots():
        yield Finding("warning", "roots", "the book is empty", "Run `underlier send memos PATH`.")
    else:
        live = sum(price.state == "live" for price in prices)
        yield Finding("ok", "roots", f"{live} of {len(prices)} are live")


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more
