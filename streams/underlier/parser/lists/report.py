"""OCC's special settlements report: one row for each component of each non-standard root."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from underlier.model.memo import Memo, Problem, Reading
from underlier.model.news import Listing, News, Report
from underlier.model.record import EXACT, content_id, plain
from underlier.parser.limits import Refused

_HEADING = re.compile(r"NON-STANDARD SETTLEMENTS MRD REPORT")
_ROW_START = re.compile(r"^\s*0*706\s+(\S+)\s+[A-Z]{4}\s", re.MULTILINE)
_FIGURE = r"(\d[\d,]{0,11}(?:\.\d{0,9})?|\.\d{1,9})"
# A symbol can hold spaces.
_ROW = re.compile(
    r"0*706 ([A-Z0-9]{1,12}) \S+ \S+ (\S+) (\d{1,3}) (\d{1,3}) ([A-Z0-9][A-Z0-9 ./-]{0,23}?) "
    rf"{_FIGURE} ([A-Z]+) \S+ (-?){_FIGURE} (\d{{4}}-?\d\d-?\d\d) (\S{{8,10}})"
)
_TOTAL = re.compile(r"REPORT DETAIL TOTAL\s+(\d[\d,]{0,9})")
_MAX_BAD_ROWS_QUOTED = 20


class _SettlementRow(NamedTuple):
    root: str
    group: str
    components: int
    number: int
    symbol: str | None
    amount: Decimal
    day: date
    # Cash of zero whose settlement is pended: its amount is not fixed yet.
    pending: bool


def is_report(head: str) -> bool:
    return bool(_HEADING.search(head) or _ROW_START.search(head))


def read_report(text: str, source: str | None) -> Reading:
    rows, damaged = _rows(text)
    totals = [int(total.replace(",", "")) for total in _TOTAL.findall(text)]
    if not rows:
        first = f": line {damaged[0][0]} is not a settlement row" if damaged else ""
        raise Refused("bad-report", f"the report has no rows with the record id 0706{first}")
    if len(totals) > 1 and len({row.day for row in rows}) > 1:
        raise Refused("bad-report", "these are the reports of several days: send each by itself")
    groups: dict[str, dict[str, dict[int, _SettlementRow]]] = {}
    for row in rows:
        groups.setdefault(row.root, {}).setdefault(row.group, {})[row.number] = row
    roots = {root: _listing(groups[root]) for root in sorted(groups)}
    whole = not damaged and totals[-1:] == [len(rows)]
    day = max(row.day for row in rows)
    content = (f"{root}{listing.model_dump_json()}" for root, listing in roots.items())
    report = Report(
        id=content_id(str(day), str(whole), *content), day=day, whole=whole, roots=roots
    )
    subject = f"OCC's special settlements report: {len(roots):,} root{'s' * (len(roots) != 1)}"
    return Reading(
        memo=Memo(id=report.id, date=day, subject=subject, source=source),
        outcome="accepted",
        problems=tuple(
            Problem(code=code, message=message, severity="warning")
            for code, message in _warnings(text, report, len(rows), totals, damaged)
        ),
        news=News(memo_id=report.id, report=report),
    )


def _rows(text: str) -> tuple[list[_SettlementRow], list[tuple[int, str]]]:
    """The rows, and the number and text of each damaged one.

    Lines that do not start with the record id are headings.
    """
    rows, damaged = [], []
    lines = text.rstrip().splitlines()
    for number, line in enumerate(lines, 1):
        words = line.split()
        if not words or words[0].lstrip("0") != "706":
            continue
        if row := _row(" ".join(words)):
            rows.append(row)
        elif number < len(lines) or not rows:  # The last line of a cut report may be cut too.
            damaged.append((number, " ".join(words)[:140]))
    return rows, damaged


def _row(line: str) -> _SettlementRow | None:
    if not (match := _ROW.fullmatch(line)):
        return None
    root, group, components, number, symbol, units, method, sign, fixed, *days = match.groups()
    processed, settles = days
    try:
        day = date.fromisoformat(processed)
    except ValueError:
        return None
    amount = Decimal(units.replace(",", ""))
    if method == "MON":
        symbol, amount = None, EXACT.multiply(amount, Decimal(sign + fixed.replace(",", "")))
    if not 1970 <= day.year < 2199 or abs(amount) >= 10**15:
        return None
    pending = symbol is None and not amount and not settles.strip("0-/")
    return _SettlementRow(root, group, int(components), int(number), symbol, amount, day, pending)


def _listing(groups: dict[str, dict[int, _SettlementRow]]) -> Listing:
    """One root's deliverable, merged from its rows in every product group.

    A root is repeated for each group, and one may have the row that another lacks.
    """
    rows: dict[int, _SettlementRow] = {}
    for group in sorted(groups, key=lambda name: (name == "EU", name)):
        rows |= groups[group]
    shares: dict[str | None, Decimal] = {}
    for _, row in sorted(rows.items()):
        if row.amount or row.symbol is None:
            shares[row.symbol] = shares.get(row.symbol, 0) + row.amount
    # A security whose quantity is still zero counts as a missing component.
    quantified = sum(bool(row.amount) or row.symbol is None for row in rows.values())
    pending = sum(row.pending for row in rows.values())
    return Listing(
        shares={symbol: Decimal(plain(count)) for symbol, count in shares.items() if symbol},
        cash=Decimal(plain(shares.get(None, Decimal(0)))),
        lacking=max(0, max(row.components for row in rows.values()) - quantified) + pending,
        pending=pending,
    )


def _warnings(
    text: str, report: Report, rows: int, totals: list[int], damaged: list[tuple[int, str]]
) -> Iterator[tuple[str, str]]:
    for number, line in damaged[:_MAX_BAD_ROWS_QUOTED]:
        yield "bad-row", f"line {number} is not a settlement row: {line}"
    if partial := [root for root, listing in report.roots.items() if listing.omits_components]:
        yield (
            "missing-component",
            f"a component is missing, so these are not used: {', '.join(partial)}",
        )
    if pending := [root for root, listing in report.roots.items() if listing.pending]:
        yield "amount-pending", f"an amount is pending, so cash is unknown: {', '.join(pending)}"
    proves = "so it proves nothing of the roots that it lacks"
    if totals and not report.whole:
        yield "cut-report", f"the report has {rows:,} of its {totals[-1]:,} rows, {proves}"
    elif not totals:
        code = "cut-report" if _HEADING.search(text) else "no-total"
        yield code, f"the report does not end with its total, {proves}"
