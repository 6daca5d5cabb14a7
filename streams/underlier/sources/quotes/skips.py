"""The account of every row that did not become a quote."""

from collections import Counter
from collections.abc import Callable, Iterator

from underlier.model.errors import BadRecord

_EXAMPLES = 5


class Skips:
    """Counts each cause and keeps its first examples. `tell` hears of those as they happen."""

    def __init__(self, tell: Callable[[str], object] | None = None) -> None:
        self.counts: Counter[str] = Counter()
        self.passed: Counter[str] = Counter()
        self.examples: dict[str, list[str]] = {}
        self._tell = tell

    def add(self, where: str, why: BadRecord) -> None:
        self.counts[why.code] += 1
        examples = self.examples.setdefault(why.code, [])
        if len(examples) < _EXAMPLES:
            example = "".join(c if c.isprintable() else "?" for c in f"{where}: {why.message}")
            examples.append(example)
            if self._tell:
                self._tell(f"skipped {example}")

    def pass_over(self, kind: str) -> None:
        """Something sound that holds no quote, such as a feed's status message."""
        self.passed[kind if kind in self.passed or len(self.passed) < 20 else "other"] += 1

    def lines(self) -> Iterator[str]:
        for code, count in self.counts.most_common():
            yield f"Skipped {count:,} ({code}):"
            yield from (f"  {example}" for example in self.examples[code])
            if count > _EXAMPLES:
                yield f"  and {count - _EXAMPLES:,} more"
        if self.passed:
            kinds = ", ".join(f"{count:,} {kind}" for kind, count in self.passed.most_common())
            yield f"Passed over: {kinds}"
