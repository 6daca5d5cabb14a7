"""The quote path that runs: the compiled kernel if it was built, or else its Python twin.

The twin, in the folder above, is the definition. The two give the same bytes.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

from underlier.pricing.join import Join
from underlier.pricing.routing import QuoteRouter, RoutedBatcher

__all__ = ["COMPILED", "IN_USE", "Join", "QuoteRouter", "RoutedBatcher"]

COMPILED = False
IN_USE = "Python kernel, as UNDERLIER_KERNEL asks"
if os.environ.get("UNDERLIER_KERNEL") != "python":
    try:
        _compiled = import_module("underlier.pricing.kernel.compiled")
    except ImportError:
        IN_USE = "Python kernel: the compiled one was not built, which needs a C++ compiler"
    else:
        COMPILED, IN_USE = True, "compiled kernel"
        if not TYPE_CHECKING:
            Join, QuoteRouter, RoutedBatcher = (
                _compiled.Join,
                _compiled.QuoteRouter,
                _compiled.RoutedBatcher,
            )
