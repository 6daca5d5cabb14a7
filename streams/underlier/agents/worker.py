"""One worker: its roles, each started afresh after any failure."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Iterable
from contextlib import AsyncExitStack, suppress

from aiokafka.errors import InvalidSessionTimeoutError, KafkaError

from underlier.agents import metrics
from underlier.agents.closer.process import keep_closer_running
from underlier.agents.errors import Unrecoverable
from underlier.agents.health import RoleHealth, serving_health, worker_name
from underlier.agents.logs import without_secrets
from underlier.agents.pricer.role import run_pricer
from underlier.agents.topic_audit import keep_auditing
from underlier.kafka.cluster import Cluster
from underlier.kafka.role_failures import RoleFailure, report_failure
from underlier.model.errors import UnderlierError
from underlier.pricing.kernel import IN_USE
from underlier.sources.aliases import spelling_for

log = logging.getLogger(__name__)

Role = Callable[[Cluster, RoleHealth, asyncio.Event], Awaitable[None]]
_STOP_SECONDS = 15


async def _run_parser(cluster: Cluster, health: RoleHealth, stop: asyncio.Event) -> None:
    # A worker that only prices need not hold the grammar.
    from underlier.agents.parser import run_parser

    await run_parser(cluster, health, stop)


ROLES: dict[str, Role] = {"parser": _run_parser, "pricer": run_pricer}


async def run_worker(cluster: Cluster, roles: Iterable[str], stop: asyncio.Event) -> None:
    """Run the roles until `stop` is set. The topics must exist. A bad setting is an error."""
    settings = cluster.settings
    spelling_for(settings)
    health_of = {name: RoleHealth() for name in roles}
    async with AsyncExitStack() as stack:
        if settings.port is not None:
            await stack.enter_async_context(serving_health(health_of, settings.host, settings.port))
        fields = {"broker": cluster.address, "roles": list(health_of), "kernel": IN_USE}
        log.info("started", extra={"fields": fields})
        running = [asyncio.create_task(_keep_running(cluster, *p, stop)) for p in health_of.items()]
        stopped = asyncio.create_task(stop.wait())
        auditing = asyncio.create_task(keep_auditing(cluster))
        # With the parser, so that a worker that only prices bears none of its cost.
        closing = (
            [asyncio.create_task(keep_closer_running(cluster))] if "parser" in health_of else []
        )
        try:
            ended, _ = await asyncio.wait(
                [stopped, auditing, *running], return_when=asyncio.FIRST_COMPLETED
            )
            stop.set()
            done, late = await asyncio.wait(running, timeout=_STOP_SECONDS)
        finally:
            for task in (stopped, auditing, *running, *closing):
                task.cancel()
            await asyncio.gather(*closing, return_exceptions=True)
        if failures := [error for task in ended | done if (error := task.exception())]:
            raise failures[0]
        log.info("stopped without a last checkpoint" if late else "stopped")


async def _keep_running(
    cluster: Cluster, name: str, health: RoleHealth, stop: asyncio.Event
) -> None:
    """Run one role, and start it again whenever it fails.

    A role recovers its state as it starts, so no failure needs handling of its own.
    """
    while not stop.is_set():
        try:
            await ROLES[name](cluster, health, stop)
        except Unrecoverable:
            raise
        except Exception as error:
            if InvalidSessionTimeoutError in (type(error), type(error.__cause__)):
                raise Unrecoverable(
                    f"the broker refuses --session-timeout {cluster.settings.session_timeout:g}: "
                    "it must be from group.min.session.timeout.ms, usually 6 seconds, to "
                    "group.max.session.timeout.ms"
                ) from None
            expected = isinstance(error, UnderlierError | KafkaError | OSError)
            log.error("the %s will start afresh: %s", name, error, exc_info=not expected)
            metrics.RESTARTS.labels(name).inc()
            health.note_failure(crashed=not expected)
            if health.failing:
                await _tell_doctor(cluster, name, str(error) if expected else repr(error))
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), 2)


async def _tell_doctor(cluster: Cluster, role: str, cause: str) -> None:
    """Leave the cause where `doctor` looks, unless Kafka is away, which it sees for itself."""
    cause = without_secrets(cause, cluster.settings)[:500].encode(errors="replace").decode()
    failure = RoleFailure(role=role, worker=worker_name(), ts=int(time.time() * 1000), cause=cause)
    with suppress(UnderlierError, KafkaError, OSError):
        async with asyncio.timeout(3):
            await report_failure(cluster, failure)
