"""The record of reading quotes: how each file was read, and every row that was not used."""

from collections import Counter
from collections.abc import Callable, Iterator

from underlier.model.errors import BadRecord

_MAX_EXAMPLES = 5
_MAX_FORMATS = 20


class Skips:
    """Skipped rows, warnings and each file's detected format, for the report to the user.

    It counts each cause and keeps its first examples. `tell` is called with those as they happen.
    """

    def __init__(self, tell: Callable[[str], object] | None = None) -> None:
        self.counts: Counter[str] = Counter()
        self.passed: Counter[str] = Counter()
        self.examples: dict[str, list[str]] = {}
        self.warnings: dict[str, list[str]] = {}
        self._files_by_format: dict[str, dict[str, None]] = {}
        self._tell = tell

    def add(self, where: str, why: BadRecord, count: int = 1) -> None:
        """Counts bad input that was skipped."""
        self.counts[why.code] += count
        examples = self.examples.setdefault(why.code, [])
        if len(examples) < _MAX_EXAMPLES:
            examples.append(_printable(f"{where}: {why.message}"))
            if self._tell:
                self._tell(f"skipped {examples[-1]}")

    def pass_over(self, kind: str, count: int = 1) -> None:
        """Counts valid input that holds no quote, such as a feed's status message."""
        if count:
            self.passed[kind if kind in self.passed or len(self.passed) < 20 else "other"] += count

    def warn(self, kind: str, message: str) -> None:
        """Records a warning about quotes that are used, and may be wrong."""
        self.warnings.setdefault(kind, []).append(_printable(message))
        if self._tell:
            self._tell(f"warning: {self.warnings[kind][-1]}")

    def read_as(self, file: str, how: str) -> None:
        """Records the format that a file was read as."""
        self._files_by_format.setdefault(how, {})[file] = None

    def shape_lines(self) -> Iterator[str]:
        for how, files in list(self._files_by_format.items())[:_MAX_FORMATS]:
            others = f" and {len(files) - 1:,} more" * (len(files) > 1)
            yield _printable(f"Read {next(iter(files))}{others} as {how}")
        if len(self._files_by_format) > _MAX_FORMATS:
            yield f"Read {len(self._files_by_format) - _MAX_FORMATS:,} more shapes of file"

    def lines(self) -> Iterator[str]:
        """The closing report. What `tell` has had is counted, and not said again."""
        for code, count in self.counts.most_common():
            if self._tell:
                yield f"Skipped {count:,} ({code})"
                continue
            examples = self.examples[code]
            yield f"Skipped {count:,} ({code}):"
            yield from (f"  {example}" for example in examples)
            if count > len(examples) == _MAX_EXAMPLES:
                yield f"  and {count - _MAX_EXAMPLES:,} more"
        if self.passed:
            yield f"Passed over: {by_count(self.passed)}"
        if self._tell:
            return
        for messages in self.warnings.values():
            yield from (f"Warning: {message}" for message in messages[:_MAX_EXAMPLES])
            if len(messages) > _MAX_EXAMPLES:
                yield f"  and {len(messages) - _MAX_EXAMPLES:,} more like those"


def by_count(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.most_common())


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else "?" for c in text)
