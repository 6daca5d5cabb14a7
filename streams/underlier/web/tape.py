"""The latest price of each root on one price topic, and a short sample of its past."""

import math
import time
from array import array
from collections.abc import Collection, Iterable

import orjson

SAMPLES = 600
# Samples are a second apart. After this long without one, prices may have been missed.
GAP_SECONDS = 5


class Tape:
    """Each root's latest price, and samples of its past for the page's charts.

    Prices stay as the topic's bytes, so that a fast feed costs one dictionary write a tick.
    """

    def __init__(self) -> None:
        self.latest: dict[str, bytes] = {}
        self._sampler = Cursor(self)
        # Time and price in turn. Floats, because they are only ever drawn. NaN is a gap.
        self._samples: dict[str, tuple[str, array[float]]] = {}
        self._sampled_at = 0.0

    def restart(self, prices: Iterable[tuple[str, bytes]]) -> None:
        self.latest = dict(prices)
        self._sampled_at = 0.0

    def sample(self) -> None:
        if time.time() - self._sampled_at > GAP_SECONDS:
            for _, points in self._samples.values():
                _add_gap(points)
        self._sampled_at = time.time()
        for raw in self._sampler.changes():
            price = orjson.loads(raw)
            terms, points = self._samples.get(price["root"], (None, array("d")))
            # A line across a change of terms would show a move that no one traded.
            if terms != price["adjustment_id"]:
                points = array("d")
                self._samples[price["root"]] = price["adjustment_id"], points
            if price["price"] is not None:
                points.extend((price["ts"], float(price["price"])))
                del points[: -2 * SAMPLES]
            if price["state"] != "live":
                _add_gap(points)

    def sampled_terms(self, root: str) -> str | None:
        """The id of the adjustment that the root's points were priced on."""
        return self._samples[root][0] if root in self._samples else None

    def points(self, root: str, count: int = SAMPLES) -> list[tuple[float, float]]:
        points = self._samples[root][1][-2 * count :] if root in self._samples else array("d")
        return list(zip(points[::2], points[1::2], strict=True))


def _add_gap(points: "array[float]") -> None:
    if points and not math.isnan(points[-1]):
        points.extend((points[-2], math.nan))


class Cursor:
    """One reader's place in a tape.

    The reader pulls, and nothing is queued for it: a slow one skips to the latest prices, and the
    tape does not know that it exists.
    """

    def __init__(self, tape: Tape, roots: Collection[str] = ()) -> None:
        self._tape = tape
        self._roots = roots
        self._seen: dict[str, bytes] = {}

    def changes(self) -> list[bytes]:
        latest, seen = self._tape.latest, self._seen
        if self._roots:
            latest = {root: latest[root] for root in self._roots if root in latest}
        changed = {root: raw for root, raw in latest.items() if seen.get(root) != raw}
        seen.update(changed)
        return list(changed.values())
