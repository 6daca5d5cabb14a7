"""`occ`: follow OCC's daily report and its memos' subjects."""

import asyncio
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
from underlier.cli.shared.running import connect, run_until_signal
from underlier.settings import Settings

if TYPE_CHECKING:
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
    from underlier.cli.shared.following import OccSources, with_health

    sites = OccSources.checked(settings, report_url, rss_url, memo_folder)
    cluster = connect(settings)
    reports: list[ReportPoller] = []

    async def run(stop: asyncio.Event) -> None:
        work = sites.follow(cluster, every, reports.append)
        await with_health(
            settings, "report", lambda: any(r.is_current for r in reports), work, stop
        )

    run_until_signal(run)
