"""`occ`: follow OCC's daily report and its memos' subjects."""

import asyncio
from contextlib import AsyncExitStack
from typing import TYPE_CHECKING, Annotated

import typer

from underlier.cli.shared.live_flags import (
    OCC_REPORT_URL,
    OCC_RSS_URL,
    MemoFolder,
    ReportUrl,
    RssUrl,
)
from underlier.cli.shared.options import with_settings
from underlier.cli.shared.running import connect, run_until_signal, until
from underlier.kafka.cluster import Cluster
from underlier.settings import Settings

if TYPE_CHECKING:
    from underlier.cli.shared.following import OccSources
    from underlier.sources.follow.report import ReportPoller


@with_settings("Connection", "Health and metrics")
def occ(
    settings: Settings,
    report_url: ReportUrl = OCC_REPORT_URL,
    rss_url: RssUrl = OCC_RSS_URL,
    memo_folder: MemoFolder = None,
    every: Annotated[
        float | None,
        typer.Option(min=0.01, metavar="SECONDS", help="Between looks, at each of the three."),
    ] = None,
) -> None:
    """Send OCC's daily report, its new memos' subjects, and the memos that you save."""
    from underlier.cli.shared.following import OccSources

    sites = OccSources.checked(settings, report_url, rss_url, memo_folder)
    cluster = connect(settings)
    run_until_signal(lambda stop: _run(cluster, sites, every, stop))


async def _run(
    cluster: Cluster, sites: "OccSources", every: float | None, stop: asyncio.Event
) -> None:
    from underlier.agents.health import RoleHealth, serving_health

    settings, health = cluster.settings, RoleHealth()
    reports: list[ReportPoller] = []

    async def update_health() -> None:
        while True:
            health.ready = any(report.is_current for report in reports)
            health.note_progress()
            await asyncio.sleep(0.5)

    async with AsyncExitStack() as stack:
        if settings.port is not None:
            serving = serving_health({"report": health}, settings.host, settings.port)
            await stack.enter_async_context(serving)
        await until(stop, sites.follow(cluster, every, reports.append), update_health())
