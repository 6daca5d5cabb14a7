"""`serve`: the web page and the HTTP API."""

import asyncio
from typing import Annotated

import typer

from underlier.cli.shared.options import with_settings
from underlier.cli.shared.running import connect, run_until_signal, until
from underlier.kafka.cluster import Cluster
from underlier.settings import Settings


@with_settings("Connection", "Quote topics", "Web", "Symbols", "Marks")
def serve(
    settings: Settings,
    stale_after: Annotated[
        float | None,
        typer.Option(
            min=0,
            metavar="SECONDS",
            help="The workers' --stale-after. The page calls an older live price silent.",
        ),
    ] = None,
) -> None:
    """Serve the web page and the HTTP API beside a deployment. It runs no agent."""
    if stale_after is not None:
        settings = settings.model_copy(update={"stale_after": stale_after})
    cluster = connect(settings)
    run_until_signal(lambda stop: until(stop, _serve(cluster)))


async def _serve(cluster: Cluster) -> None:
    from underlier.web.server import serving

    async with serving(cluster) as link:
        # A deployment's output goes to its logs, where a token that outlives it does not belong.
        print(f"Page: {link.partition('#')[0] if cluster.settings.token else link}", flush=True)
        await asyncio.Event().wait()
