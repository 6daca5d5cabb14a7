"""Keeps a closer running beside a worker.

It reads every quote in Python, so it is a process of its own: it can never hold up a price.
"""

import asyncio
import logging
import os
import pickle
import sys
import threading
from contextlib import suppress

from underlier.agents.logs import start_logging
from underlier.kafka.cluster import Cluster

log = logging.getLogger(__name__)

# The wait before each start, which also lets the worker's own roles start first.
_START_SECONDS = 2
_NICENESS = 5


async def keep_closer_running(cluster: Cluster) -> None:
    """Start a closer, and another whenever it ends, until cancelled."""
    # -P: a folder named like a module must not shadow it.
    command = sys.executable, "-P", "-m", __name__
    while True:
        await asyncio.sleep(_START_SECONDS)
        try:
            child = await asyncio.create_subprocess_exec(
                *command, stdin=asyncio.subprocess.PIPE, start_new_session=True
            )
        except OSError as error:
            log.error("cannot start the closer: %s", error)
            continue
        assert child.stdin
        try:
            child.stdin.write(pickle.dumps((cluster.address, cluster.settings)))
            log.error("the closer ended with status %d, and will start again", await child.wait())
        finally:
            with suppress(ProcessLookupError):
                child.kill()
            await child.wait()


def _main() -> None:
    from underlier.agents.closer.closer import run_closer

    def end_with_parent() -> None:
        # Standard input closes however the parent ends. A closer has nothing to save.
        os.read(0, 1)
        os._exit(0)

    with suppress(EOFError):
        cluster = Cluster(*pickle.load(sys.stdin.buffer))
        threading.Thread(target=end_with_parent, daemon=True).start()
        os.nice(_NICENESS)
        start_logging(cluster.settings)
        asyncio.run(run_closer(cluster))


if __name__ == "__main__":
    _main()
