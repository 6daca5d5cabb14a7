"""Running several coroutines until the first of them ends."""

import asyncio
from collections.abc import Awaitable


async def first_of(*work: Awaitable[object], grace: float | None = None) -> None:
    """Runs until any piece ends. Raises what it raised: the first given, if several did.

    The rest are cancelled, and again every `grace` seconds: a Kafka client that is starting, or
    Python 3.11's `wait_for`, can swallow a cancellation and carry on.
    """
    tasks = [asyncio.ensure_future(piece) for piece in work]
    cancelled = None
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        ended = asyncio.gather(*tasks, return_exceptions=True)
        while not ended.done():
            for task in tasks:
                task.cancel()
            try:
                await asyncio.wait([ended], timeout=grace)
            except asyncio.CancelledError as error:
                cancelled = error
        if cancelled:
            raise cancelled
    for task in sorted(done, key=tasks.index):
        task.result()
