"""Whether a worker's roles are moving and ready, and the endpoints that say so."""

import os
import socket
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from underlier.model.errors import UnderlierError

STALL_SECONDS = 60
# A role is failing once it has failed this often in this long.
FAILING_COUNT, FAILING_SECONDS = 3, 600
# The bounds on how long it must then work before it counts as well again.
LEAST_PROOF_SECONDS, MOST_PROOF_SECONDS = 5, 60


def worker_name() -> str:
    """This worker's host and process id."""
    return f"{socket.gethostname()}:{os.getpid()}"


class RoleHealth:
    """Whether one role is ready, when it last made progress, and whether it keeps failing."""

    def __init__(self) -> None:
        self.ready = False
        self.failing = False
        # Whether its last failure was of our own making, and not Kafka's or the network's.
        self.crashed = False
        # When each recent failure came, and for how long the role had worked before it.
        self._failures: list[tuple[float, float]] = []
        self._working_since: float | None = None
        self.note_progress()

    def note_progress(self) -> None:
        self.progressed_at = time.monotonic()
        if not self.ready:
            return
        if self._working_since is None:
            self._working_since = self.progressed_at
        if self.failing:
            # The first of the failures may have ended a run of months.
            longest = max(worked for _, worked in self._failures[1:])
            proof = min(max(2 * longest, LEAST_PROOF_SECONDS), MOST_PROOF_SECONDS)
            self.failing = self.progressed_at - self._working_since < proof

    def note_failure(self, *, crashed: bool) -> None:
        now = time.monotonic()
        self._failures = [f for f in self._failures if now - f[0] < FAILING_SECONDS]
        self._failures.append((now, now - (self._working_since or now)))
        self.failing = len(self._failures) >= FAILING_COUNT
        self.ready, self.crashed, self._working_since = False, crashed, None

    @property
    def state(self) -> str:
        if self.failing:
            return "keeps restarting"
        if time.monotonic() - self.progressed_at > STALL_SECONDS:
            return "stalled"
        return "ready" if self.ready else "not ready"


@asynccontextmanager
async def serving_health(
    roles: Mapping[str, RoleHealth], host: str, port: int
) -> AsyncIterator[None]:
    """Serve /healthz, /readyz and /metrics for the length of the block."""

    def report(*good: str) -> web.Response:
        states = {role: health.state for role, health in roles.items()}
        return web.json_response(states, status=200 if set(states.values()) <= set(good) else 503)

    async def health(_: web.Request) -> web.Response:
        return report("ready", "not ready")

    async def readiness(_: web.Request) -> web.Response:
        return report("ready")

    async def metrics(_: web.Request) -> web.Response:
        return web.Response(body=generate_latest(), headers={"Content-Type": CONTENT_TYPE_LATEST})

    app = web.Application()
    app.add_routes(
        [web.get("/healthz", health), web.get("/readyz", readiness), web.get("/metrics", metrics)]
    )
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            why = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise UnderlierError(f"cannot listen on {host}:{port}: {why}") from None
        yield
    finally:
        await runner.cleanup()
