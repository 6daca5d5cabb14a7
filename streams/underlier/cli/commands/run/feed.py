"""`feed`: send a vendor's live quotes."""

from typing import Annotated

import typer

from underlier.agents.logs import start_logging
from underlier.cli.shared.live_flags import Also, Delay, PollEvery, RestFeed, RestUrl, Url
from underlier.cli.shared.options import with_settings
from underlier.cli.shared.running import connect, run_until_signal
from underlier.feeds.options import FeedOptions
from underlier.feeds.vendors import NAMES, vendor_named
from underlier.settings import Settings


@with_settings("Connection", "Connector", "Health and metrics")
def feed(
    settings: Settings,
    name: Annotated[str, typer.Argument(metavar="VENDOR", help=f"One of {', '.join(NAMES)}.")],
    url: Url = None,
    rest_url: RestUrl = None,
    rest_feed: RestFeed = None,
    delay: Delay = None,
    poll_every: PollEvery = None,
    also: Also = None,
) -> None:
    """Send a vendor's live quotes, for just the legs that the book needs.

    Alpaca's key is read from APCA_API_KEY_ID and APCA_API_SECRET_KEY, and Massive's from
    MASSIVE_API_KEY or POLYGON_API_KEY.
    """
    from underlier.feeds.connector import run_connector

    vendor = vendor_named(name, FeedOptions(url, rest_url, rest_feed, delay, poll_every, also))
    cluster = connect(settings)
    start_logging(settings)
    run_until_signal(lambda stop: run_connector(cluster, vendor, stop))
