"""The archive's readings. Years of them must fit in memory, so each is kept compressed."""

import zlib
from collections.abc import Iterator, Mapping

from underlier.model.memo import Reading

_BULK: dict[str, object] = {"text": "", "evidence": (), "checks": (), "sentences": ()}


class ReadingsById(Mapping[str, Reading]):
    """Whole readings by memo id. Each look-up decodes one: to search many, use `summaries`."""

    def __init__(self) -> None:
        # Without the memo's text and the parser's account of it, unless the memo is held.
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
