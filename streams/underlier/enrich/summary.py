"""What `enrich` read and did, in a few lines for the user."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from underlier.enrich.layouts import Layout

_MOST_SHOWN, _MOST_KEPT = 6, 1000
_STOCK_ONLY = "The chain names only the stock, so each row is taken as ordinary."
# The day and the cell that a problem quotes, without which many rows have the same one.
_PARTICULARS = r"( on \d{4}-\d\d-\d\d)($|,.*)"


class Summary:
    """Counts of rows, added up as the batches pass."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.problems: Counter[str] = Counter()
        self.doubts: Counter[str] = Counter()
        self.notes: dict[str, None] = {}

    def note_layout(self, layout: Layout, names: Sequence[str]) -> None:
        read = ", ".join(f"{names[index]} as {part}" for part, index in layout.columns.items())
        scale = " Strikes are in thousandths." if layout.thousandths else ""
        self.notes[f"Read {read}.{scale}"] = None
        if not layout.columns.keys() & {"contract", "call_contract", "root"}:
            self.notes[_STOCK_ONLY] = None

    @property
    def needs_reading(self) -> bool:
        """Whether a row has no price, or one that rests on what its columns do not show."""
        counts = self.counts
        return bool(counts["problems"] or counts["close after row"] or _STOCK_ONLY in self.notes)

    def note_problems(self, problems: pa.Array) -> None:
        self.counts["problems"] += len(problems) - problems.null_count
        counts = pc.value_counts(problems.drop_null())
        kinds = pc.replace_substring_regex(counts.field("values"), _PARTICULARS, r"\2")
        table = pa.table({"kind": kinds, "count": counts.field("counts")})
        sums = table.group_by("kind", use_threads=False).aggregate([("count", "sum")])
        for kind, count in zip(
            sums["kind"].to_pylist(), sums["count_sum"].to_pylist(), strict=True
        ):
            if kind in self.problems or len(self.problems) < _MOST_KEPT:
                self.problems[kind] += count

    def note_doubts(self, doubts: Sequence[str], rows: int) -> None:
        self.doubts.update(dict.fromkeys((re.sub(":.*", "", d, flags=re.S) for d in doubts), rows))

    def lines(self) -> Iterator[str]:
        counts = self.counts
        yield from self.notes
        priced = counts["intraday"] + counts["close"]
        yield (
            f"Priced {priced:,} of {_rows(counts['rows'])}, {counts['adjusted']:,} of them "
            "adjusted."
        )
        if counts["intraday"]:
            yield f"  {_rows(counts['intraday'])} at the row's own time."
        if counts["close"]:
            late = counts["close after row"]
            after = f", which for {late:,} is later than the row's own time" if late else ""
            yield f"  {_rows(counts['close'])} at that day's close{after}."
        if counts["indicative"]:
            yield f"  {_rows(counts['indicative'])} on indicative terms, which are not firm."
        if self.doubts:
            named = ", ".join(f"{code} on {_rows(n)}" for code, n in self.doubts.most_common())
            yield f"Doubts: {named}."
        if fitted := counts["iv"] + counts["iv_problem"]:
            why = ": see underlier_iv_problem for the rest" if counts["iv_problem"] else ""
            yield f"A volatility fits {counts['iv']:,} of {fitted:,} contracts{why}."
        if counts["problems"]:
            yield f"Problems, on {_rows(counts['problems'])}:"
            for kind, count in self.problems.most_common(_MOST_SHOWN):
                yield f"  {_rows(count)}: {kind:.200}"
            if len(self.problems) > _MOST_SHOWN:
                yield "  and others: see underlier_problem"


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"
