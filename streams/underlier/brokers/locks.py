"""File locks, by which processes on one machine see that a local broker is running."""

from typing import IO

from underlier.model.errors import UnderlierError


def try_lock(file: IO[str], *, shared: bool = False) -> bool:
    """Lock the file until it is closed. Returns False if another process holds it."""
    try:
        import fcntl
    except ImportError:
        raise UnderlierError(
            "a local broker needs Linux, macOS or WSL: name yours with --broker HOST:PORT"
        ) from None
    try:
        fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
