"""The sums over a file of positions, and what they leave out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal

from pydantic import Field

from underlier.contracts.figures import dollars, tidy
from underlier.contracts.position import Position
from underlier.model.record import EXACT, Exact, Part

_MOST_NAMED = 8


class Sums(Part):
    """Shares and cash are what exercise of the contracts in the money would move: + is received."""

    options: int
    intrinsic_value: Exact
    shares: dict[str, Exact]
    in_lieu: dict[str, Exact] = Field(description="Fractions of shares whose cash is not fixed")
    cash: Exact


class Totals(Sums):
    """Of the rows that have a firm value."""

    rows: int
    stocks: dict[str, Exact] = Field(description="The shares held, from the stock rows")
    market_value: Exact = Field(description="Of those shares")
    left_out: int = Field(description="Rows that have a `problem`")
    expired: Sums | None = Field(description="Left out: expired contracts, on their last terms")
    indicative: Sums | None = Field(description="Left out: contracts whose terms are not firm")
    notes: tuple[str, ...] = Field(description="What is left out or assumed, in sentences")


class Valuation(Part):
    positions: tuple[Position, ...] = Field(description="One for each row of the file, in order")
    totals: Totals


class _Adding:
    def __init__(self) -> None:
        self.options = 0
        self.value = self.cash = Decimal(0)
        self.shares: dict[str, Decimal] = defaultdict(Decimal)
        self.in_lieu: dict[str, Decimal] = defaultdict(Decimal)

    def add(self, found: Position) -> None:
        self.options += 1
        if found.in_the_money:
            self.value = EXACT.add(self.value, found.intrinsic_value or 0)
            self.cash = EXACT.add(self.cash, found.exercise_cash or 0)
            for symbol, count in (found.exercise_shares or {}).items():
                self.shares[symbol] += count
            for symbol, count in (found.exercise_in_lieu or {}).items():
                self.in_lieu[symbol] += count

    def sums(self) -> Sums:
        return Sums(
            options=self.options,
            intrinsic_value=tidy(self.value),
            shares=_sorted(self.shares),
            in_lieu=_sorted(self.in_lieu),
            cash=tidy(self.cash),
        )


class Tally:
    """Adds up positions as they pass, so that none need be kept."""

    def __init__(self, notes: Iterable[str] = ()) -> None:
        self.unquoted: dict[str, None] = {}
        self._notes = tuple(notes)
        self._firm, self._expired, self._indicative = _Adding(), _Adding(), _Adding()
        self._stocks: dict[str, Decimal] = defaultdict(Decimal)
        self._market_value = Decimal(0)
        self._left_out: list[int] = []
        self._counts: Counter[str] = Counter()

    def add(self, found: Position) -> Position:
        counts = self._counts
        counts["rows"] += 1
        if found.problem:
            self._left_out.append(found.row)
            self.unquoted.update(dict.fromkeys(found.waiting))
        elif found.kind == "stock":
            self._stocks[found.given or ""] += found.position or 0
            self._market_value = EXACT.add(self._market_value, found.market_value or 0)
            counts["stale"] += bool(found.stale)
        elif found.kind != "option":
            counts["other"] += 1
        else:
            apart = self._indicative if found.terms == "anticipated" else self._firm
            (self._expired if found.expired else apart).add(found)
            counts["two ways"] += bool(found.alternatives)
            counts["doubted"] += bool(found.doubts or found.held)
            counts["stale"] += bool(found.stale)
        return found

    def totals(self) -> Totals:
        expired, indicative = (
            part.sums() if part.options else None for part in (self._expired, self._indicative)
        )
        return Totals(
            **dict(self._firm.sums()),
            rows=self._counts["rows"],
            stocks=_sorted(self._stocks),
            market_value=tidy(self._market_value),
            left_out=len(self._left_out),
            expired=expired,
            indicative=indicative,
            notes=(*self._sentences(expired, indicative), *self._notes),
        )

    def _sentences(self, expired: Sums | None, indicative: Sums | None) -> Iterator[str]:
        if rows := self._left_out:
            named = _some([str(row) for row in rows[: _MOST_NAMED + 1]])
            which = f"row{'s' * (len(rows) > 1)} {named}"
            yield f"The totals leave out {_rows(len(rows))} that cannot be valued ({which})."
        for sums, why in ((expired, "past expiration"), (indicative, "whose terms are not firm")):
            if sums:
                yield f"The totals leave out {_rows(sums.options)} {why}, with {_in_words(sums)}."
        remarks = {
            "two ways": "with a symbol that reads two ways: say when it was held (--held-on).",
            "doubted": "valued despite a doubt or a held memo.",
            "stale": "valued on a stale quote.",
            "other": "of cash, totals or text, which the totals do not count.",
        }
        for cause, words in remarks.items():
            if count := self._counts[cause]:
                yield f"{_rows(count)} {words}"


def _in_words(sums: Sums) -> str:
    words = f"{dollars(sums.intrinsic_value)} of intrinsic value"
    if not (sums.shares or sums.cash):
        return words
    moved = _some([f"{count:+,f} {symbol}" for symbol, count in sums.shares.items()])
    return f"{words}; exercise moves {moved}{' and ' * bool(moved)}{dollars(sums.cash)}"


def _some(words: list[str]) -> str:
    return ", ".join(words[:_MOST_NAMED]) + ", ..." * (len(words) > _MOST_NAMED)


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"


def _sorted(counts: dict[str, Decimal]) -> dict[str, Decimal]:
    return {symbol: tidy(counts[symbol]) for symbol in sorted(counts)}
