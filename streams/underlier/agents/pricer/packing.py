"""Ticks as members of a checkpoint."""

from collections.abc import Sequence
from typing import Any

import orjson

from underlier.model.quote import Tick
from underlier.pricing.packing import SPAN as SPAN
from underlier.pricing.packing import dump
from underlier.pricing.packing import restored as restored
from underlier.pricing.packing import unpack as unpack


def stored(ticks: Sequence[Tick]) -> Any:
    return orjson.loads(dump(ticks))
