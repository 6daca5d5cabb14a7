"""The sums over a file of positions, and what they leave out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from pydantic import Field

from underlier.contracts.desk.cover import Cover, Uncovered
from underlier.contracts.figures import dollars, trim_zeros
from underlier.contracts.marks import Marks, unused_note
from underlier.contracts.position import Position
from underlier.contracts.row import ColumnsRead
from underlier.model.record import EXACT, Exact, Part
from underlier.model.symbols import canonical

_MOST_NAMED = 8
# A row's number, and its sheet if the file has several.
_Place = tuple[int, str | None]


class Sums(Part):
    """The sums over a group of option positions.

    Shares and cash are what exercise of the contracts in the money would move: + is received.
    In an expiry run they are of the contracts that OCC exercises.
    """

    options: int
    intrinsic_value: Exact
    shares: dict[str, Exact]
    in_lieu: dict[str, Exact] = Field(description="Fractions of shares whose cash is not fixed")
    cash: Exact


class AccountTotals(Sums):
    """The sums over one account's rows that have a firm value."""

    stocks: dict[str, Exact] = Field(description="The shares held, from the stock rows")
    market_value: Exact = Field(description="Of those shares")
    left_out: int = Field(description="Rows that have a `problem`")
    time_value: Exact | None = Field(
        default=None, description="Of the options whose price the file gives"
    )
    deltas: dict[str, float] | None = Field(
        default=None, description="With a rate: each stock's shares held, plus its options' deltas"
    )


class Totals(AccountTotals):
    """The sums over the rows that have a firm value, and what they leave out."""

    rows: int
    expired: Sums | None = Field(description="Left out: expired contracts, on their last terms")
    indicative: Sums | None = Field(description="Left out: contracts whose terms are not firm")
    notes: tuple[str, ...] = Field(description="What is left out or assumed, in sentences")
    day: date | None = Field(default=None, description="The day whose closes are the prices")
    accounts: dict[str, AccountTotals] = Field(
        default={}, description='If the file has accounts. Rows with none are under ""'
    )
    uncovered: tuple[Uncovered, ...] = Field(default=(), description="Short calls that lack shares")
    near_strike: tuple[int, ...] = Field(default=(), description="Rows of an expiry run")
    read_as: tuple[ColumnsRead, ...] = Field(default=(), description="For each table of the file")


class Valuation(Part):
    """A file of positions, valued: each row, and the totals."""

    positions: tuple[Position, ...] = Field(description="One for each row of the file, in order")
    totals: Totals


def why_left_out(position: Position) -> str | None:
    """Why a holding is not in the totals; None if it is, or if the row is no holding."""
    if position.problem:
        return "cannot be valued"
    if position.expired:
        return "past expiration"
    return "terms are not firm" if position.terms == "anticipated" else None


def moves_on_exercise(position: Position) -> bool:
    return bool(position.in_the_money) and position.exercised is not False


class _RunningSums:
    def __init__(self) -> None:
        self.options = 0
        self.value = self.cash = Decimal(0)
        self.shares: dict[str, Decimal] = defaultdict(Decimal)
        self.in_lieu: dict[str, Decimal] = defaultdict(Decimal)

    def add(self, position: Position) -> None:
        self.options += 1
        self.value = EXACT.add(self.value, position.intrinsic_value or 0)
        if moves_on_exercise(position):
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


class _RunningAccount(_RunningSums):
    def __init__(self) -> None:
        super().__init__()
        self.left_out = 0
        self.market_value = Decimal(0)
        self.stocks: dict[str, Decimal] = defaultdict(Decimal)
        self.time_value: Decimal | None = None
        self.option_deltas: dict[str, float] = defaultdict(float)

    def add(self, position: Position) -> None:
        super().add(position)
        if position.time_value is not None:
            self.time_value = EXACT.add(self.time_value or 0, position.time_value)
        for symbol, shares in position.leg_deltas.items() if position.leg_deltas else ():
            self.option_deltas[symbol] += shares

    def add_stock(self, position: Position) -> None:
        self.stocks[position.given or ""] += position.position or 0
        self.market_value = EXACT.add(self.market_value, position.market_value or 0)

    def totals(self, with_deltas: bool) -> AccountTotals:
        deltas: dict[str, float] = defaultdict(float)
        for by_symbol in (self.option_deltas, self.stocks):
            for symbol in by_symbol:
                deltas[canonical(symbol)] += float(by_symbol[symbol])
        return AccountTotals(
            **dict(self.sums()),
            stocks=_by_symbol(self.stocks),
            market_value=trim_zeros(self.market_value),
            left_out=self.left_out,
            time_value=self.time_value and trim_zeros(self.time_value),
            deltas={s: round(deltas[s], 4) for s in sorted(deltas)} if with_deltas else None,
        )


class RunningTotals:
    """Adds up positions as they pass, so that none need be kept.

    `marks` are the prices that they are valued on.
    """

    def __init__(
        self,
        notes: Iterable[str],
        marks: Marks,
        *,
        expiring: bool = False,
        with_deltas: bool = False,
        read_as: tuple[ColumnsRead, ...] = (),
    ) -> None:
        self._read_as, self._with_deltas = read_as, with_deltas
        self.unquoted: dict[str, None] = {}
        self._notes, self._marks = (*notes, *marks.notes), marks
        self._day, self._expiring = marks.closing_day, expiring
        self._whole = _RunningAccount()
        self._accounts: defaultdict[str, _RunningAccount] = defaultdict(_RunningAccount)
        self._expired, self._indicative = _RunningSums(), _RunningSums()
        self._cover = Cover()
        self._rows: defaultdict[str, list[_Place]] = defaultdict(list)
        self._names_sheets = len({table.sheet for table in read_as}) > 1
        self._counts: Counter[str] = Counter()

    def add(self, position: Position) -> Position:
        counts, accounts = self._counts, (self._whole, self._accounts[position.account or ""])
        counts["rows"] += 1
        self._cover.add(position)
        place = position.row, position.sheet if self._names_sheets else None
        if position.problem:
            self._rows["left out"].append(place)
            self.unquoted.update(dict.fromkeys(position.waiting))
            for account in accounts:
                account.left_out += 1
        elif position.kind == "stock":
            for account in accounts:
                account.add_stock(position)
            counts["stale"] += bool(position.stale)
        elif position.kind != "option":
            counts["other"] += 1
        else:
            if why_left_out(position):
                (self._expired if position.expired else self._indicative).add(position)
            else:
                for account in accounts:
                    account.add(position)
                if self._with_deltas and position.delta is None:
                    self._rows["no delta"].append(place)
            counts["two ways"] += bool(position.alternatives)
            counts["doubted"] += bool(position.doubts or position.held)
            counts["stale"] += bool(position.stale)
            if position.near_strike:
                self._rows["near"].append(place)
            if position.close_price is not None:
                self._rows["after hours"].append(place)
        return position

    def add_unlisted(self, position: Position) -> None:
        """Count a row that an expiry run does not list, for its shares and its cover."""
        self._cover.add(position)
        if position.kind == "stock":
            for account in (self._whole, self._accounts[position.account or ""]):
                account.add_stock(position)
            self._counts["unpriced stock"] += bool(position.problem)

    def totals(self) -> Totals:
        expired, indicative = (
            part.sums() if part.options else None for part in (self._expired, self._indicative)
        )
        accounts = {
            name: account.totals(self._with_deltas)
            for name, account in self._accounts.items()
            if account.options or account.stocks or account.left_out
        }
        return Totals(
            **dict(self._whole.totals(self._with_deltas)),
            rows=self._counts["rows"],
            read_as=self._read_as,
            expired=expired,
            indicative=indicative,
            notes=(*self._sentences(expired, indicative), *self._notes),
            day=self._day,
            accounts=accounts if any(accounts) else {},
            uncovered=self._cover.uncovered(),
            near_strike=tuple(row for row, _ in self._rows["near"]),
        )

    def _sentences(self, expired: Sums | None, indicative: Sums | None) -> Iterator[str]:
        yield from unused_note(self._marks.unused())
        if self._day:
            yield f"Prices are the closes of {self._day}."
            yield from self._marks.close_warnings()
        if self._expiring and not self._counts["rows"]:
            yield f"No contract in the file expires on {self._day}."
        if rows := self._rows["after hours"]:
            yield (
                f"Warning: after-hours prices change the moneyness of {_name_rows(rows)}. OCC "
                "exercises by the close (--close)."
            )
        if rows := self._rows["near"]:
            yield f"Near the strike, where a holder may not follow OCC's rule: {_name_rows(rows)}."
        if rows := self._rows["no delta"]:
            yield f"The deltas leave out {_name_rows(rows)}, where no volatility fits."
        if rows := self._rows["left out"]:
            many, which = _count_rows(len(rows)), _name_rows(rows)
            yield f"The totals leave out {many} that cannot be valued ({which})."
        for sums, why in ((expired, "past expiration"), (indicative, "whose terms are not firm")):
            if sums:
                options = _count_rows(sums.options)
                yield f"The totals leave out {options} {why}, with {_describe_sums(sums)}."
        remarks = {
            "two ways": "with a symbol that reads two ways: say when it was held (--held-on).",
            "doubted": "valued despite a doubt or a held memo.",
            "stale": "valued on a stale quote.",
            "unpriced stock": "of stock with no close: counted in shares, but not in value.",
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


def _name_rows(rows: list[_Place]) -> str:
    # A row of carried stock may have become several positions.
    places = list(dict.fromkeys(rows))[: _MOST_NAMED + 1]
    named = [f"{row} of {sheet}" if sheet else str(row) for row, sheet in places]
    return f"row{'s' * (len(named) > 1)} {_first_few(named)}"


def _first_few(words: list[str]) -> str:
    return ", ".join(words[:_MOST_NAMED]) + ", ..." * (len(words) > _MOST_NAMED)


def _count_rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"


def _by_symbol(counts: dict[str, Decimal]) -> dict[str, Decimal]:
    return {symbol: trim_zeros(counts[symbol]) for symbol in sorted(counts)}
