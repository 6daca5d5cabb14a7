"""Running a Faust app inside our own event loop."""

import asyncio
import tempfile
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

import faust

from underlier.model.errors import UnderlierError


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary data folder. Faust insists on one, though nothing is ever kept in it."""
    with tempfile.TemporaryDirectory(prefix="underlier-", ignore_cleanup_errors=True) as folder:
        yield Path(folder)


@asynccontextmanager
async def hosting(app: faust.App) -> AsyncIterator[None]:
    """Run the app for the length of the block.

    `app.start` returns only after a first rebalance, so it runs as a task beside the block.
    """
    starting = asyncio.create_task(app.start())
    try:
        while not (starting.done() or all(agent.started for agent in app.agents.values())):
            await asyncio.sleep(0.01)
        if starting.done():
            starting.result()
        yield
    finally:
        stopping = asyncio.create_task(app.stop())
        await asyncio.wait([stopping], timeout=5)
        for task in (starting, stopping):
            task.cancel()


def check_running(app: faust.App) -> None:
    if app.crashed or app.should_stop or app.crash_reason:
        why = app.crash_reason
        raise UnderlierError(f"the Faust app {app.conf.id} stopped: {why!r}") from why
