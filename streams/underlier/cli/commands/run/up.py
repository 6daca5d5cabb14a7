"""`up`: a broker, a worker and the page on this machine."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager, AsyncExitStack
from typing import Annotated

import typer

from underlier.brokers.running import announce
from underlier.cli.shared import live_flags as live
from underlier.cli.shared.options import with_settings
from underlier.cli.shared.output import tell
from underlier.cli.shared.running import run_until_signal, until
from underlier.cli.shared.stack import ChildProcess, HostedCluster, child_process, running_broker
from underlier.feeds.errors import AccessDenied
from underlier.feeds.options import REFERENCE_RATE, FeedOptions
from underlier.feeds.vendors import NAMES, vendor_named
from underlier.kafka.admin import ensure_topics
from underlier.kafka.admin.create import set_price_history
from underlier.kafka.cluster import Cluster
from underlier.kafka.topics import Topics
from underlier.model.errors import UnderlierError
from underlier.quote_topics.choice import QuoteTopics
from underlier.settings import Settings
from underlier.sources.aliases import spelling_for

_LOGIN_SECONDS = 8


@with_settings("Connection", "Local broker", "Quote topics", "Web", "Pricing", "Symbols", "Worker")
def up(
    settings: Settings,
    occ: Annotated[
        bool,
        typer.Option(
            "--occ",
            envvar="UNDERLIER_OCC",
            help="Fetch OCC's daily report, and follow its memos' subjects and --memo-folder. "
            "With --feed alpaca, ask Alpaca for deliverables too.",
        ),
    ] = False,
    feed: Annotated[
        str | None,
        typer.Option(
            envvar="UNDERLIER_FEED",
            metavar="VENDOR",
            help=f"Run `underlier feed` too: {', '.join(NAMES)}.",
        ),
    ] = None,
    health_port: Annotated[
        int,
        typer.Option(
            envvar="UNDERLIER_HEALTH_PORT",
            show_default="any",
            help="Loopback port of the worker's health and metrics.",
        ),
    ] = 0,
    feed_health_port: Annotated[
        int,
        typer.Option(
            envvar="UNDERLIER_FEED_HEALTH_PORT", show_default="any", help="The same for the feed."
        ),
    ] = 0,
    url: live.Url = None,
    rest_url: live.RestUrl = None,
    rest_feed: live.RestFeed = None,
    delay: live.Delay = None,
    poll_every: live.PollEvery = None,
    also: live.Also = None,
    report_url: live.ReportUrl = live.OCC_REPORT_URL,
    rss_url: live.RssUrl = live.OCC_RSS_URL,
    memo_folder: live.MemoFolder = None,
    reference_url: live.ReferenceUrl = None,
    reference_rate: live.ReferenceRate = REFERENCE_RATE,
) -> None:
    """Run everything here: a broker if needed, both agents and the web page.

    With no --broker, it runs Apache Kafka if that can be had, or else the memory broker.
    """
    # Every mistake that can be seen from here is reported before a broker is started.
    spelling_for(settings)
    ours = Topics.under(settings.prefix).quotes
    if ours not in QuoteTopics.of(settings).fields and feed:
        raise UnderlierError(f"--feed writes to {ours}: add --quotes-topic {ours}")
    options = FeedOptions(url, rest_url, rest_feed, delay, poll_every, also)
    vendor = vendor_named(feed, options) if feed else None
    follow = reference = None
    if occ:
        from underlier.cli.shared.following import OccSources, VendorReference

        follow = OccSources.checked(settings, report_url, rss_url, memo_folder).follow
        if vendor and vendor.name == "Alpaca":
            reference = VendorReference.checked(vendor, reference_url, reference_rate).follow
    with running_broker(settings) as cluster:
        worker = child_process(cluster, "worker", health_port=health_port)
        connector = None
        if feed:
            variables = options.variables()
            connector = child_process(
                cluster, "feed", feed, health_port=feed_health_port, variables=variables
            )
        run_until_signal(lambda stop: _run(cluster, worker, connector, follow, reference, stop))


async def _run(
    cluster: HostedCluster,
    starting_worker: AbstractAsyncContextManager[ChildProcess],
    starting_feed: AbstractAsyncContextManager[ChildProcess] | None,
    follow_occ: Callable[[Cluster], Awaitable[None]] | None,
    follow_vendor: Callable[[Cluster], Awaitable[None]] | None,
    stop: asyncio.Event,
) -> None:
    await ensure_topics(cluster)
    if cluster.kafka and "price_history" in cluster.settings.model_fields_set:
        await set_price_history(cluster)
    async with AsyncExitStack() as stack:
        feeds = [await stack.enter_async_context(starting_feed)] if starting_feed else []
        for feed in feeds:
            # First and alone, so that a wrong key's error is the last line printed.
            await until(stop, feed.ready(), seconds=_LOGIN_SECONDS)
        worker = await stack.enter_async_context(starting_worker)
        from underlier.web.server import serving

        link = await stack.enter_async_context(serving(cluster))
        await until(stop, cluster.watch(), worker.ready(), *(feed.watch() for feed in feeds))
        if stop.is_set():
            return
        announced = stack.enter_context(announce(cluster.settings, cluster.address))
        print(f"Page: {link}\nKafka: {cluster.address}", flush=True)
        flag = "" if announced else f" --broker {cluster.address}"
        if follow_vendor:
            tell(
                "Ready. Roots on which OCC's report and Alpaca agree become firm: see the page, or "
                f"`underlier watch{flag}`. `underlier review` says why any other is not."
            )
        elif follow_occ:
            tell(
                "Ready. Roots that only OCC's report knows are on the page and in "
                f"`underlier watch{flag} --indicative`, until `review confirm` makes them firm."
            )
        else:
            quotes = "" if feeds or cluster.settings.quotes_topic else ", `send quotes`"
            tell(f"Ready. Try `underlier send memos{flag} PATH`{quotes} and `watch`.")
        watched = [cluster.watch(), *(child.watch() for child in (worker, *feeds))]
        following = [follow_occ(cluster)] if follow_occ else []
        following += [_even_if_refused(follow_vendor, cluster)] if follow_vendor else []
        await until(stop, *watched, *following)


async def _even_if_refused(follow: Callable[[Cluster], Awaitable[None]], cluster: Cluster) -> None:
    """A key that gives quotes and no terms must not stop the prices."""
    while True:
        try:
            await follow(cluster)
        except AccessDenied as error:
            tell(f"{error}. That changes no terms. Trying again in an hour")
            await asyncio.sleep(3600)
