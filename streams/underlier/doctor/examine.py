"""Runs the checks in order, as far as the cluster allows."""

from collections.abc import AsyncIterator
from contextlib import aclosing

from underlier.book.archive import Archive
from underlier.doctor.check_result import CheckResult, abridged_list
from underlier.doctor.cluster import check_heartbeats, check_topics, check_workers
from underlier.doctor.feed import check_feed
from underlier.doctor.mapping import check_agreement
from underlier.doctor.roots import check_roots
from underlier.kafka.admin.describe import describe_layout
from underlier.kafka.cluster import Cluster
from underlier.kafka.facts import load_archive
from underlier.kafka.prices import follow_prices
from underlier.model.errors import UnderlierError
from underlier.model.price import Price
from underlier.model.symbols import Spelling
from underlier.pricing.kernel import COMPILED, IN_USE
from underlier.quote_topics.choice import in_use


async def examine(cluster: Cluster, spelling: Spelling) -> AsyncIterator[CheckResult]:
    try:
        async with cluster.admin() as admin:
            existing = set(await admin.list_topics())
    except UnderlierError as error:
        advice = "Start it, or correct --broker and the TLS and SASL settings."
        yield CheckResult("problem", "broker", str(error), advice)
        return
    yield CheckResult("ok", "broker", f"{cluster.address} answers")
    existing.update(cluster.topics.added_later)
    if missing := [spec.name for spec in cluster.topics.specs() if spec.name not in existing]:
        advice = "Start a worker, which creates them, or correct --prefix."
        yield CheckResult("problem", "topics", f"missing: {abridged_list(missing)}", advice)
        # A mapping is best tried before the first worker starts.
        if cluster.settings.quotes_topic:
            for result in await check_feed(cluster, Archive(), spelling):
                yield result
        return
    layout = await describe_layout(cluster)
    results = await check_topics(cluster, layout)
    results += await check_workers(cluster, has_groups=layout is not None)
    book = await load_archive(cluster)
    results += await check_agreement(cluster, await in_use(cluster))
    results += await check_feed(cluster, book, spelling)
    async with aclosing(follow_prices(cluster)) as batches:
        prices = [Price.decode(value) for _, value in await anext(batches)]
    results += [*check_heartbeats(prices), *check_roots(prices, book)]
    for result in (*results, _check_kernel()):
        yield result


def _check_kernel() -> CheckResult:
    message = f"this install has the {IN_USE}"
    if COMPILED:
        return CheckResult("ok", "kernel", message)
    advice = "Prices are the same, but slower. For speed, install again with a C++ compiler."
    return CheckResult("warning", "kernel", message, advice)
