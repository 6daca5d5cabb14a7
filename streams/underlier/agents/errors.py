"""The failure that ends a worker. After any other, a role starts afresh."""

from underlier.model.errors import UnderlierError


class Unrecoverable(UnderlierError):
    """A failure that starting the role again would not cure."""
