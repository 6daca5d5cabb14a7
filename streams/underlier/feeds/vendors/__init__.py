"""One file a vendor, named as users name it. Its `VENDOR` is a subclass of `Vendor`."""

import pkgutil
from importlib import import_module
from typing import TYPE_CHECKING

from underlier.feeds.options import FeedOptions
from underlier.model.errors import UnderlierError

if TYPE_CHECKING:
    from underlier.feeds.vendor import Vendor

NAMES = sorted(module.name for module in pkgutil.iter_modules(__path__))


def vendor_named(name: str, options: FeedOptions) -> "Vendor":
    """Checks the addresses, and that there is a key."""
    if name.lower() not in NAMES:
        raise UnderlierError(f"there is no feed {name!r}: choose from {', '.join(NAMES)}")
    vendor: Vendor = import_module(f"{__name__}.{name.lower()}").VENDOR(options)
    return vendor
