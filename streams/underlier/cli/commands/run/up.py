"""`up`."""

import asyncio
from typing import Annotated

import typer

from underlier.brokers.running import announce
from underlier.cli.shared.options import with_settings
from underlier.cli.shared.output import tell
from underlier.cli.shared.running import run_until_signal, until
from underlier.cli.shared.stack import broker_for, worker_for
from underlier.kafka.admin import ensure_topics
from underlier.kafka.cluster import Cluster
from underlier.settings import Settings
from underlier.sources.aliases import spelling_for


@with_settings("Connection", "Local broker", "Web", "Pricing", "Symbols", "Worker")
def up(
    settings: Settings,
    health_port: Annotated[
        int,
        typer.Option(
            envvar="UNDERLIER_HEALTH_PORT",
            show_default="any",
            help="Loopback port of the worker's health and metrics.",
        ),
    ] = 0,
) -> None:
    """Run everything here: a broker if needed, both agents and the web page.

    With no --broker, it runs Apache Kafka if that can be had, or else the memory broker.
    """
    spelling_for(settings)
    with broker_for(settings) as cluster:
        run_until_signal(lambda stop: _run(cluster, health_port, stop))


async def _run(cluster: Cluster, health_port: int, stop: asyncio.Event) -> None:
    await ensure_topics(cluster)
    async with worker_for(cluster, health_port) as worker:
        from underlier.web.server import serving

        async with serving(cluster) as link:
            await until(stop, worker.ready())
            if stop.is_set():
                return
            with announce(cluster.settings, cluster.address) as announced:
                print(f"Page: {link}\nKafka: {cluster.address}", flush=True)
                flag = "" if announced else f" --broker {cluster.address}"
                tell(f"Ready. Try `underlier send memos{flag} PATH`, `send quotes` and `watch`.")
                await until(stop, worker.watch())
