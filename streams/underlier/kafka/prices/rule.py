"""The subscriber's rule, applied to a topic's records."""

import logging
import re
from collections.abc import Collection, Iterable

from aiokafka import ConsumerRecord

from underlier.model.doubt import Doubt
from underlier.model.errors import BadRecord
from underlier.model.price import Newest, Price

log = logging.getLogger(__name__)

# Decoding every price would cost more than making it, and most need only these fields.
_USUAL = re.compile(rb'(\{"schema":1,[^\[]*),"rev":(\d+),"seq":(\d+)(,"legs":\{[^\[]*\}\})')
# No rebalance moves a root's seq this far. A restore does.
_LEAP = 2**32
_TERMS_LOST = Doubt(
    code="terms-lost",
    message="The book has lost terms that this root was priced on. Send its memos again.",
)


class PriceFilter:
    """The rule, and besides it hides a price that a restarted worker states again unchanged."""

    def __init__(self, roots: Collection[str] | None = None) -> None:
        self.latest: dict[str, bytes] = {}
        self._keys = None if roots is None else {root.encode() for root in roots}
        self._newest = Newest()
        self._shown: dict[str, object] = {}
        self._places: dict[str, tuple[int, int]] = {}
        self._complaints: set[str] = set()

    def __call__(self, records: Iterable[ConsumerRecord]) -> list[tuple[str, bytes]]:
        kept = []
        for record in records:
            if not record.key or (self._keys is not None and record.key not in self._keys):
                continue
            root, value = record.key.decode(errors="replace"), record.value or b""
            try:
                seq, rev, stale_legs, content = _parts(value)
            except BadRecord as error:
                if error.code not in self._complaints:
                    self._complaints.add(error.code)
                    log.warning("set aside a price of %s, and any like it: %s", root, error)
                continue
            if not self._newest.admits(root, seq, rev, stale_legs):
                last_seq, rev = self._places[root]
                if seq < last_seq + _LEAP:
                    continue
                # Restored from before a memo: no new price will pass, so the last must not stand.
                content = value = without_terms(Price.decode(self.latest[root]))
            self._places[root] = seq, rev
            if self._shown.get(root) != content:
                self._shown[root] = content
                kept.append((root, value))
                self.latest[root] = value
        return kept


def without_terms(price: Price) -> bytes:
    """The record that withdraws this price. By the rule it stands until the terms are back."""
    nothing: dict[str, object] = {"price": None, "bid": None, "ask": None, "legs": {}, "stale": ()}
    return restated(price, **nothing, state="waiting", seq=price.seq + 1, doubts=(_TERMS_LOST,))


def restated(price: Price, /, **changes: object) -> bytes:
    """As a pricer would write it, with no empty fields."""
    price = price.model_copy(update=changes)
    fields = Price.model_fields.keys() - {"seq", "rev"}
    optional = (name for name in fields if not Price.model_fields[name].is_required())
    return price.model_dump_json(exclude={n for n in optional if not getattr(price, n)}).encode()


def _parts(value: bytes) -> tuple[int, int, int, object]:
    if usual := _USUAL.fullmatch(value):
        return int(usual[3]), int(usual[2]), 0, usual[1] + usual[4]
    price = Price.decode(value)
    return price.seq, price.rev, len(price.stale), price.model_dump_json(exclude={"seq", "rev"})
