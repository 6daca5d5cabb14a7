"""Valued positions as a table for people. Laid out here, since Rich takes a millisecond a row."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from decimal import ROUND_HALF_UP, Decimal

from underlier.contracts.figures import dollars
from underlier.contracts.position import Position
from underlier.contracts.premium.sentences import describe_deltas
from underlier.contracts.totals import AccountTotals, Totals
from underlier.model.record import EXACT

_HEADINGS = ("Row", "Held", "Today", "Underlying", "Money", "Value", "On exercise", "Remarks")
_FOUR_PLACES = Decimal("0.0001")
_WIDEST = 44
_MOST_UNCOVERED = 50


def position_lines(positions: Iterable[Position]) -> Iterator[str]:
    rows: list[Sequence[str]] = []
    doubts: dict[str, None] = {}
    accounts = []
    for position in positions:
        rows.append(_cells(position))
        accounts.append(position.account or "")
        doubts.update((f"{position.root}, {d.code}: {d.message}", None) for d in position.doubts)
    if len(set(filter(None, accounts))) > 1:
        rows = [(account, *cells) for account, cells in zip(accounts, rows, strict=True)]
        yield from _aligned(("Account", *_HEADINGS), rows, right=(1, 2, 4, 6))
    else:
        yield from _aligned(_HEADINGS, rows, right=(0, 1, 3, 5))
    if doubts:
        yield ""
        yield from doubts


def totals_lines(totals: Totals, expiring: bool = False) -> Iterator[str]:
    """Each account's sums if there are several, the file's, and what to beware of."""
    moves = "Exercised" if expiring else "Exercise of those in the money"
    several = len(totals.accounts) > 1
    for name, account in totals.accounts.items() if several else ():
        yield from _sums_lines(f"Account {name}" if name else "No account", moves, account)
        yield ""
    yield from _sums_lines("All accounts" if several else "Totals", moves, totals)
    yield from totals.notes
    yield from map(str, totals.uncovered[:_MOST_UNCOVERED])
    if (more := len(totals.uncovered) - _MOST_UNCOVERED) > 0:
        yield f"{more:,} more short calls are not covered."


def _sums_lines(title: str, moves: str, totals: AccountTotals) -> Iterator[str]:
    rows: list[Sequence[str]] = []
    for symbol in sorted({*totals.stocks, *totals.shares}):
        held, moved = totals.stocks.get(symbol, Decimal(0)), totals.shares.get(symbol, Decimal(0))
        rows.append((symbol, f"{held:,f}", f"{moved:+,f}", f"{held + moved:,f}"))
    rows += [(f"In lieu of {s}", "", f"{count:+,f}", "") for s, count in totals.in_lieu.items()]
    rows.append(("Cash", "", dollars(totals.cash), ""))
    yield from _aligned((title, "Held", moves, "After"), rows, right=(1, 2, 3))
    yield ""
    stock = f" Stock: {dollars(totals.market_value)}." if totals.stocks else ""
    options = f"{totals.options:,} option row{'s' * (totals.options != 1)}"
    yield f"Intrinsic value of {options}: {dollars(totals.intrinsic_value)}.{stock}"
    if totals.deltas is not None and totals.time_value is not None:
        yield f"Time value: {dollars(totals.time_value)}."
    if totals.deltas:
        yield f"Delta in shares, with the stock held: {describe_deltas(totals.deltas)}."


def _cells(position: Position) -> tuple[str, ...]:
    held = position.quantity if position.position is None else position.position
    symbol_today = position.given or position.text
    remarks = position.remarks()
    if position.contract:
        symbol_today = f"{position.root} {position.expiration} {position.strike:f} {position.right}"
        if position.contract != position.given or position.contracts != 1:
            remarks.insert(0, f"was {position.quantity:f} {position.given}")
    elif position.carried_from:
        remarks.insert(0, f"was {position.quantity:f} {position.carried_from}")
        if position.kind == "cash":
            held, symbol_today = None, "Cash"
    elif position.kind in ("cash", "total", "text") and not remarks:
        remarks = [*position.notes] or [position.kind]
    price, moneyness = position.underlying_price, ""
    if position.in_the_money is not None:
        moneyness = "in" if position.in_the_money else "at" if price == position.strike else "out"
    if position.exercised is not None:
        remarks.insert(0, "exercised" if position.exercised else "not exercised")
    if position.iv is not None:
        remarks.append(f"volatility {position.iv:.1%}")
    elif position.iv_problem:
        remarks.append(f"no volatility: {position.iv_problem}")
    if position.leg_deltas:
        remarks.append(f"delta {describe_deltas(position.leg_deltas)}")
    value = position.market_value if position.intrinsic_value is None else position.intrinsic_value
    moves = [f"{count:+,f} {symbol}" for symbol, count in (position.exercise_shares or {}).items()]
    moves += [
        f"{n:+,f} {symbol} in lieu" for symbol, n in (position.exercise_in_lieu or {}).items()
    ]
    if position.exercise_cash is not None:
        moves.append("+" * (position.exercise_cash > 0) + dollars(position.exercise_cash))
    return (
        str(position.row),
        "" if held is None else f"{held:,f}",
        symbol_today if len(symbol_today) <= _WIDEST else symbol_today[: _WIDEST - 3] + "...",
        "" if price is None else f"{price.quantize(_FOUR_PLACES, ROUND_HALF_UP, EXACT):f}",
        moneyness,
        "" if value is None else dollars(value),
        "" if position.exercised is False else ", ".join(moves),
        "; ".join(remarks),
    )


def _aligned(
    headings: Sequence[str], rows: Sequence[Sequence[str]], right: Collection[int]
) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    widths[-1] = widths[-1] if len(widths) - 1 in right else len(headings[-1])
    form = "  ".join(f"{{:{'>' if i in right else '<'}{width}}}" for i, width in enumerate(widths))
    for row in (headings, ["─" * width for width in widths], *rows):
        yield form.format(*row).rstrip()
