"""Whether a worker's roles are moving and ready, and the endpoints that say so."""

import os
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from underlier.model.errors import UnderlierError

STALL_SECONDS = 60


class RoleHealth:
    """Whether one role is ready, and when it last made progress or had nothing to do."""

    def __init__(self) -> None:
        self.ready = False
        self.note_progress()

    def note_progress(self) -> None:
        self.progressed_at = time.monotonic()

    @property
    def state(self) -> str:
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
