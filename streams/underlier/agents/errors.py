"""The failure that ends a worker. After any other, a role starts afresh."""

from underlier.model.errors import UnderlierError


class Unrecoverable(UnderlierError):
    """Starting again would meet the same thing."""
