"""The subscriber's rule, which drops repeated and outdated prices from a topic's records."""

import logging
import re
from collections.abc import Collection, Iterable

from aiokafka import ConsumerRecord

from underlier.model.doubt import Doubt
from underlier.model.errors import BadRecord
from underlier.model.price import NewestPriceFilter, Price

log = logging.getLogger(__name__)

# Decoding every price would cost more than making it, and most need only these fields.
_PLAIN_PRICE = re.compile(rb'(\{"schema":1,[^\[]*),"rev":(\d+),"seq":(\d+)(,"legs":\{[^\[]*\}\})')
# No rebalance moves a root's seq this far. A restore does.
_RESTORE_SEQ_JUMP = 2**32
_TERMS_LOST = Doubt(
    code="terms-lost",
    message="The book has lost terms that this root was priced on. Send its memos again.",
)


class PriceFilter:
    """Keeps the prices that the subscriber's rule admits, and each root's `latest`.

    It also hides a price that a restarted worker publishes again unchanged.
    """

    def __init__(self, roots: Collection[str] | None = None) -> None:
        self.latest: dict[str, bytes] = {}
        self._keys = None if roots is None else {root.encode() for root in roots}
        self._newest = NewestPriceFilter()
        self._last_content: dict[str, object] = {}
        self._last_seq_and_rev: dict[str, tuple[int, int]] = {}
        self._logged_codes: set[str] = set()

    def __call__(self, records: Iterable[ConsumerRecord]) -> list[tuple[str, bytes]]:
        kept = []
        for record in records:
            if not record.key or (self._keys is not None and record.key not in self._keys):
                continue
            root, value = record.key.decode(errors="replace"), record.value or b""
            try:
                seq, rev, stale_legs, content = _ordering_and_content(value)
            except BadRecord as error:
                if error.code not in self._logged_codes:
                    self._logged_codes.add(error.code)
                    log.warning("set aside a price of %s, and any like it: %s", root, error)
                continue
            if not self._newest.admits(root, seq, rev, stale_legs):
                last_seq, rev = self._last_seq_and_rev[root]
                if seq < last_seq + _RESTORE_SEQ_JUMP:
                    continue
                # Restored from before a memo: no new price will pass, so the last must not stand.
                content = value = without_terms(Price.decode(self.latest[root]))
            self._last_seq_and_rev[root] = seq, rev
            if self._last_content.get(root) != content:
                self._last_content[root] = content
                kept.append((root, value))
                self.latest[root] = value
        return kept


def without_terms(price: Price) -> bytes:
    """The record that withdraws this price. By the rule it stands until the terms are back."""
    nothing: dict[str, object] = {"price": None, "bid": None, "ask": None, "legs": {}, "stale": ()}
    return restated(price, **nothing, state="waiting", seq=price.seq + 1, doubts=(_TERMS_LOST,))


def restated(price: Price, /, **changes: object) -> bytes:
    """The JSON of a price with some fields changed. As from a pricer, empty ones are left out."""
    price = price.model_copy(update=changes)
    fields = Price.model_fields.keys() - {"seq", "rev"}
    optional = (name for name in fields if not Price.model_fields[name].is_required())
    return price.model_dump_json(exclude={n for n in optional if not getattr(price, n)}).encode()


def _ordering_and_content(value: bytes) -> tuple[int, int, int, object]:
    """A price's seq, rev and count of stale legs, and its content apart from seq and rev."""
    if match := _PLAIN_PRICE.fullmatch(value):
        return int(match[3]), int(match[2]), 0, match[1] + match[4]
    price = Price.decode(value)
    return price.seq, price.rev, len(price.stale), price.model_dump_json(exclude={"seq", "rev"})
