"""Where the broker of a running `underlier up` is, so that other commands need no flag."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from underlier.model.errors import UnderlierError
from underlier.settings import Settings

_FILE = "address"


@contextmanager
def announce(settings: Settings, address: str) -> Iterator[bool]:
    """Publish a broker's address to other commands. Yields False if another is published.

    The address counts only while its file is locked, so a crash leaves no wrong one behind.
    """
    settings.data_dir.mkdir(parents=True, exist_ok=True)
    with (settings.data_dir / _FILE).open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            announced = False
        else:
            announced = True
            file.truncate(0)
            file.write(address)
            file.flush()
        yield announced


def find_broker(settings: Settings) -> str:
    """The address of the broker that the settings name, or else of a running `underlier up`."""
    if settings.broker not in (None, "local", "memory"):
        return str(settings.broker)
    with suppress(FileNotFoundError), (settings.data_dir / _FILE).open() as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return file.read()
    raise UnderlierError("no broker: start `underlier up`, or name yours with --broker HOST:PORT")
