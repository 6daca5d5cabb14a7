"""Asking one broker after another without waiting for a silent one."""

import asyncio
from collections import deque
from collections.abc import Callable, Coroutine, Iterable
from typing import Any, TypeVar

_Answer = TypeVar("_Answer")


async def first_answer(
    attempts: Iterable[Callable[[], Coroutine[Any, Any, _Answer | None]]], head_start: float
) -> _Answer | None:
    """The first result that is not None, from attempts that overlap.

    Each attempt starts when the last has given None, or has had its `head_start` in seconds.
    """
    waiting = deque(attempts)
    running: set[asyncio.Task[_Answer | None]] = set()
    try:
        while waiting or running:
            if waiting:
                running.add(asyncio.create_task(waiting.popleft()()))
            done, running = await asyncio.wait(
                running,
                timeout=head_start if waiting else None,
                return_when=asyncio.FIRST_COMPLETED,
            )
            for task in done:
                if (answer := task.result()) is not None:
                    return answer
        return None
    finally:
        for task in running:
            task.cancel()
