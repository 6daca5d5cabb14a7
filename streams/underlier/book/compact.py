"""The archive's whole records, kept encoded so that years of them fit in memory."""

import zlib
from collections.abc import Iterator, Mapping
from functools import lru_cache

from underlier.model.adjustment import Adjustment
from underlier.model.memo import Reading

_BULK: dict[str, object] = {
    "text": "",
    "evidence": (),
    "checks": (),
    "sentences": (),
    "adjustments": (),
}
_decode_adjustment = lru_cache(maxsize=4096)(Adjustment.model_validate_json)


class AdjustmentsById(Mapping[str, Adjustment]):
    """Adjustments by id.

    Terms that evidence only implies can be looked up too, once `current_terms` has returned them.
    """

    def __init__(self) -> None:
        self.implied: dict[str, Adjustment] = {}
        self._encoded: dict[str, bytes] = {}

    def __setitem__(self, key: str, adjustment: Adjustment) -> None:
        self._encoded[key] = adjustment.encode()

    def __getitem__(self, key: str) -> Adjustment:
        return self.stored(key) or self.implied[key]

    def stored(self, key: str) -> Adjustment | None:
        """The adjustment with this id, unless there is none or it is only implied."""
        encoded = self._encoded.get(key)
        return _decode_adjustment(encoded) if encoded else None

    def __contains__(self, key: object) -> bool:
        return key in self._encoded

    def __iter__(self) -> Iterator[str]:
        return iter(self._encoded)

    def __len__(self) -> int:
        return len(self._encoded)


class ReadingsById(Mapping[str, Reading]):
    """Whole readings by memo id. Each look-up decodes one: to search many, use `summaries`."""

    def __init__(self) -> None:
        # Without the memo's text and terms and the evidence for them, unless the memo is held.
        self.summaries: dict[str, Reading] = {}
        self._compressed: dict[str, bytes] = {}

    def add(self, reading: Reading) -> None:
        memo_id = reading.memo.id
        self._compressed.pop(memo_id, None)
        if reading.text and reading.outcome != "review":
            self._compressed[memo_id] = zlib.compress(reading.encode(), 1)
            reading = reading.model_copy(update=_BULK)
        self.summaries[memo_id] = reading

    def __getitem__(self, memo_id: str) -> Reading:
        if compressed := self._compressed.get(memo_id):
            return Reading.model_validate_json(zlib.decompress(compressed))
        return self.summaries[memo_id]

    def __contains__(self, memo_id: object) -> bool:
        return memo_id in self.summaries

    def __iter__(self) -> Iterator[str]:
        return iter(self.summaries)

    def __len__(self) -> int:
        return len(self.summaries)
