"""The sums over a file of positions, and what they leave out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal

from pydantic import Field

from underlier.contracts.figures import dollars, trim_zeros
from underlier.contracts.position import Position
from underlier.model.record import EXACT, Exact, Part

_MOST_NAMED = 8


class Sums(Part):
    """The sums over a group of option positions.

    Shares and cash are what exercise of the contracts in the money would move: + is received.
    """

    options: int
    intrinsic_value: Exact
    shares: dict[str, Exact]
    in_lieu: dict[str, Exact] = Field(description="Fractions of shares whose cash is not fixed")
    cash: Exact


class Totals(Sums):
    """The sums over the rows that have a firm value, and what they leave out."""

    rows: int
    stocks: dict[str, Exact] = Field(description="The shares held, from the stock rows")
    market_value: Exact = Field(description="Of those shares")
    left_out: int = Field(description="Rows that have a `problem`")
    expired: Sums | None = Field(description="Left out: expired contracts, on their last terms")
    indicative: Sums | None = Field(description="Left out: contracts whose terms are not firm")
    notes: tuple[str, ...] = Field(description="What is left out or assumed, in sentences")


class Valuation(Part):
    """A file of positions, valued: each row, and the totals."""

    positions: tuple[Position, ...] = Field(description="One for each row of the file, in order")
    totals: Totals


class _RunningSums:
    def __init__(self) -> None:
        self.options = 0
        self.value = self.cash = Decimal(0)
        self.shares: dict[str, Decimal] = defaultdict(Decimal)
        self.in_lieu: dict[str, Decimal] = defaultdict(Decimal)

    def add(self, position: Position) -> None:
        self.options += 1
        if position.in_the_money:
            self.value = EXACT.add(self.value, position.intrinsic_value or 0)
            self.cash = EXACT.add(self.cash, position.exercise_cash or 0)
            for symbol, count in (position.exercise_shares or {}).items():
                self.shares[symbol] += count
            for symbol, count in (position.exercise_in_lieu or {}).items():
                self.in_lieu[symbol] += count

    def sums(self) -> Sums:
        return Sums(
            options=self.options,
            intrinsic_value=trim_zeros(self.value),
            shares=_by_symbol(self.shares),
            in_lieu=_by_symbol(self.in_lieu),
            cash=trim_zeros(self.cash),
        )


class RunningTotals:
    """Adds up positions as they pass, so that none need be kept."""

    def __init__(self, notes: Iterable[str] = ()) -> None:
        self.unquoted: dict[str, None] = {}
        self._notes = tuple(notes)
        self._firm, self._expired, self._indicative = _RunningSums(), _RunningSums(), _RunningSums()
        self._stocks: dict[str, Decimal] = defaultdict(Decimal)
        self._market_value = Decimal(0)
        self._left_out: list[int] = []
        self._counts: Counter[str] = Counter()

    def add(self, position: Position) -> Position:
        counts = self._counts
        counts["rows"] += 1
        if position.problem:
            self._left_out.append(position.row)
            self.unquoted.update(dict.fromkeys(position.waiting))
        elif position.kind == "stock":
            self._stocks[position.given or ""] += position.position or 0
            self._market_value = EXACT.add(self._market_value, position.market_value or 0)
            counts["stale"] += bool(position.stale)
        elif position.kind != "option":
            counts["other"] += 1
        else:
            sums = self._indicative if position.terms == "anticipated" else self._firm
            (self._expired if position.expired else sums).add(position)
            counts["two ways"] += bool(position.alternatives)
            counts["doubted"] += bool(position.doubts or position.held)
            counts["stale"] += bool(position.stale)
        return position

    def totals(self) -> Totals:
        expired, indicative = (
            part.sums() if part.options else None for part in (self._expired, self._indicative)
        )
        return Totals(
            **dict(self._firm.sums()),
            rows=self._counts["rows"],
            stocks=_by_symbol(self._stocks),
            market_value=trim_zeros(self._market_value),
            left_out=len(self._left_out),
            expired=expired,
            indicative=indicative,
            notes=(*self._sentences(expired, indicative), *self._notes),
        )

    def _sentences(self, expired: Sums | None, indicative: Sums | None) -> Iterator[str]:
        if rows := self._left_out:
            named = _first_few([str(row) for row in rows[: _MOST_NAMED + 1]])
            which = f"row{'s' * (len(rows) > 1)} {named}"
            yield f"The totals leave out {_count_rows(len(rows))} that cannot be valued ({which})."
        for sums, why in ((expired, "past expiration"), (indicative, "whose terms are not firm")):
            if sums:
                options = _count_rows(sums.options)
                yield f"The totals leave out {options} {why}, with {_describe_sums(sums)}."
        remarks = {
            "two ways": "with a symbol that reads two ways: say when it was held (--held-on).",
            "doubted": "valued despite a doubt or a held memo.",
            "stale": "valued on a stale quote.",
            "other": "of cash, totals or text, which the totals do not count.",
        }
        for cause, words in remarks.items():
            if count := self._counts[cause]:
                yield f"{_count_rows(count)} {words}"


def _describe_sums(sums: Sums) -> str:
    words = f"{dollars(sums.intrinsic_value)} of intrinsic value"
    if not (sums.shares or sums.cash):
        return words
    moved = _first_few([f"{count:+,f} {symbol}" for symbol, count in sums.shares.items()])
    return f"{words}; exercise moves {moved}{' and ' * bool(moved)}{dollars(sums.cash)}"


def _first_few(words: list[str]) -> str:
    return ", ".join(words[:_MOST_NAMED]) + ", ..." * (len(words) > _MOST_NAMED)


def _count_rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"


def _by_symbol(counts: dict[str, Decimal]) -> dict[str, Decimal]:
    return {symbol: trim_zeros(counts[symbol]) for symbol in sorted(counts)}
