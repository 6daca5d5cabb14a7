"""`reference`: follow Alpaca's deliverables, the book's second source of terms."""

import asyncio
from typing import Annotated

import typer

from underlier.agents.logs import start_logging
from underlier.cli.shared.following import VendorReference, with_health
from underlier.cli.shared.live_flags import ReferenceRate, ReferenceUrl
from underlier.cli.shared.options import with_settings
from underlier.cli.shared.running import connect, run_until_signal
from underlier.feeds.options import REFERENCE_RATE, FeedOptions
from underlier.feeds.reference.follower import ReferenceFollower
from underlier.feeds.vendors import vendor_named
from underlier.model.errors import UnderlierError
from underlier.settings import Settings


@with_settings("Connection", "Health and metrics")
def reference(
    settings: Settings,
    name: Annotated[
        str, typer.Argument(metavar="VENDOR", help="Only alpaca has terms.")
    ] = "alpaca",
    reference_url: ReferenceUrl = None,
    reference_rate: ReferenceRate = REFERENCE_RATE,
) -> None:
    """Ask Alpaca what each root delivers. Where OCC's report agrees, its price is firm.

    The key is read from APCA_API_KEY_ID and APCA_API_SECRET_KEY.
    """
    if name.lower() != "alpaca":
        raise UnderlierError(f"{name!r} is no source of terms: only alpaca gives the multiplier")
    vendor = vendor_named(name, FeedOptions.from_variables())
    source = VendorReference.checked(vendor, reference_url, reference_rate)
    cluster = connect(settings)
    start_logging(settings)
    followers: list[ReferenceFollower] = []

    async def run(stop: asyncio.Event) -> None:
        work = source.follow(cluster, followers.append)
        await with_health(
            settings, "reference", lambda: any(f.is_well for f in followers), work, stop
        )

    run_until_signal(run)
