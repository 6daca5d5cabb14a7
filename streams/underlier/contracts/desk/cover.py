"""Which short calls their own account could not deliver on."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from pydantic import Field

from underlier.contracts.desk.carried_stock import root_of
from underlier.contracts.figures import trim_zeros
from underlier.contracts.position import Position
from underlier.model.record import Exact, Part


class Uncovered(Part):
    """A short call, and the shares that its account lacks to deliver on it."""

    row: int
    sheet: str | None
    account: str | None
    contract: str
    lacking: dict[str, Exact] = Field(description="Shares, by symbol")

    def __str__(self) -> str:
        shares = ", ".join(f"{count:,f} {symbol}" for symbol, count in self.lacking.items())
        account = f" in {self.account}" if self.account else ""
        return f"Row {self.row}, {self.contract}{account}, is not covered: it lacks {shares}."


class _ShortCall(NamedTuple):
    expiration: date
    row: int
    sheet: str | None
    account: str | None
    contract: str
    # Negative, as on the position.
    shares: dict[str, Decimal]


class Cover:
    """Gathers a file's stock and calls, and then sets each short call against its account's.

    A long call that expires no earlier covers with the shares that it would bring.
    """

    def __init__(self) -> None:
        self._short: list[_ShortCall] = []
        # By account and stock (BRK.B is BRKB), then by the last day that the shares can be had.
        self._shares: defaultdict[tuple[str | None, str], dict[date, Decimal]] = defaultdict(dict)

    def add(self, position: Position) -> None:
        if not position.position or position.expired:
            return
        if position.kind == "stock":
            self._hold(position.account, position.given or "", date.max, position.position)
        elif position.right == "call" and position.expiration and position.exercise_shares:
            if position.position < 0:
                place = position.row, position.sheet, position.account, position.contract or ""
                self._short.append(
                    _ShortCall(position.expiration, *place, position.exercise_shares)
                )
                return
            for symbol, count in position.exercise_shares.items():
                self._hold(position.account, symbol, position.expiration, count)

    def uncovered(self) -> tuple[Uncovered, ...]:
        """The short calls that lack shares, in the file's order."""
        return tuple(sorted(self._allocate(), key=lambda call: (call.sheet or "", call.row)))

    def _hold(self, account: str | None, symbol: str, until: date, count: Decimal) -> None:
        lots = self._shares[account, root_of(symbol)]
        lots[until] = lots.get(until, 0) + count

    def _allocate(self) -> Iterator[Uncovered]:
        left = {key: dict(sorted(lots.items())) for key, lots in self._shares.items()}
        # Each call takes the cover that runs out first, which leaves the most for later ones.
        for call in sorted(self._short, key=lambda call: call.expiration):
            lacking = {}
            for symbol, moved in call.shares.items():
                owed, lots = -moved, left.get((call.account, root_of(symbol)), {})
                for until, count in lots.items():
                    if until >= call.expiration and count > 0:
                        lots[until], owed = max(count - owed, Decimal(0)), owed - min(count, owed)
                if owed:
                    lacking[symbol] = trim_zeros(owed)
            if lacking:
                yield Uncovered.model_construct(
                    row=call.row,
                    sheet=call.sheet,
                    account=call.account,
                    contract=call.contract,
                    lacking=lacking,
                )
