"""Where the broker of a running `underlier up` is, so that other commands need no flag."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from underlier.brokers.locks import try_lock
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
        if announced := try_lock(file):
            file.truncate(0)
            file.write(address)
            file.flush()
        yield announced


def find_broker(settings: Settings) -> str:
    """The address of the broker that the settings name, or else of a running `underlier up`."""
    if settings.broker not in (None, "local", "memory"):
        return str(settings.broker)
    with suppress(FileNotFoundError), (settings.data_dir / _FILE).open() as file:
        if not try_lock(file, shared=True):
            return file.read()
    raise UnderlierError("no broker: start `underlier up`, or name yours with --broker HOST:PORT")
