"""The flags of a vendor's feed and of OCC's sites, which `up` shares with `feed` and `occ`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from underlier.feeds.options import OCC_REPORT_URL as OCC_REPORT_URL
from underlier.feeds.options import POLL_SECONDS

OCC_RSS_URL = "https://infomemo.theocc.com/infomemo-rss"


def _feed_option(name: str, metavar: str, help: str, **bounds: Any) -> Any:
    return typer.Option(
        f"--{name}",
        envvar=f"UNDERLIER_FEED_{name.upper().replace('-', '_')}",
        metavar=metavar,
        help=help,
        rich_help_panel="The vendor's feed",
        **bounds,
    )


def _terms_option(name: str, metavar: str, help: str, **bounds: Any) -> Any:
    variable = f"UNDERLIER_{name.upper().replace('-', '_')}"
    return typer.Option(
        f"--{name}",
        envvar=variable,
        metavar=metavar,
        help=help,
        rich_help_panel="Sources of terms",
        **bounds,
    )


Url = Annotated[
    str | None,
    _feed_option(
        "url", "URL", "The stream's whole address. Default: Alpaca's IEX, Massive's real time."
    ),
]
RestUrl = Annotated[
    str | None, _feed_option("rest-url", "URL", "The REST base. Default: beside --url.")
]
RestFeed = Annotated[
    str | None,
    _feed_option("rest-feed", "NAME", "Alpaca's `feed=` for REST. Default: the end of --url."),
]
Delay = Annotated[
    float | None,
    _feed_option(
        "delay", "SECONDS", "How late the feed is by design. Default: found.", min=0, max=86_400
    ),
]
PollEvery = Annotated[
    float | None,
    _feed_option(
        "poll-every",
        "SECONDS",
        f"Between polls of legs that are not streamed. Default: {POLL_SECONDS:g}.",
        min=0.01,
    ),
]
Also = Annotated[
    list[str] | None,
    _feed_option(
        "also", "SYM,...", "Stocks to quote besides the book's legs, as for positions. Repeats."
    ),
]

ReportUrl = Annotated[
    str,
    _terms_option(
        "occ-report-url", "URL", "The report. The day is added as reportDate, or at {date}."
    ),
]
RssUrl = Annotated[str, _terms_option("occ-rss-url", "URL", "The RSS feed of memos' subjects.")]
ReferenceUrl = Annotated[
    str | None,
    _terms_option(
        "reference-url",
        "URL",
        "Alpaca's trading host, for deliverables. Default: the paper or live one, by the key.",
    ),
]
ReferenceRate = Annotated[
    int, _terms_option("reference-rate", "N", "Requests a minute to that host.", min=1)
]
MemoFolder = Annotated[
    Path | None,
    _terms_option("memo-folder", "PATH", "Where you save memos. Default: `memos` in --data-dir."),
]
