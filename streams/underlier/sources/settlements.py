"""OCC's special settlements report: one row for each component of each non-standard root."""

from datetime import date
from decimal import Decimal
from pathlib import Path

from charset_normalizer import from_path

from underlier.book.reconcile import Settlement
from underlier.model.errors import UnderlierError

_FIELDS = 14


def read_settlements(path: Path) -> list[Settlement]:
    """Lines that do not start with the record id are headings. A damaged row is an error."""
    roots: dict[str, dict[int, list[str]]] = {}
    text = str(from_path(path).best() or "")
    for number, line in enumerate(text.splitlines(), 1):
        row = line.split()
        if not row or row[0].lstrip("0") != "706":
            continue
        # A symbol can hold spaces, so the fields after it are counted from the right.
        row = [*row[:7], " ".join(row[7:-6]), *row[-6:]] if len(row) > _FIELDS else row
        try:
            if len(row) != _FIELDS or not (Decimal(row[8]) * Decimal(row[11])).is_finite():
                raise ValueError
            int(row[5]), date.fromisoformat(row[12])
            roots.setdefault(row[1], {})[int(row[6])] = row
        except (ValueError, ArithmeticError):
            raise UnderlierError(
                f"{path} line {number} is not a settlement row: {line.strip()}"
            ) from None
    if not roots:
        raise UnderlierError(f"{path} has no rows of a special settlements report (record id 0706)")
    return [_settlement(path, root, list(rows.values())) for root, rows in roots.items()]


def _settlement(path: Path, root: str, rows: list[list[str]]) -> Settlement:
    if len(rows) != int(rows[0][5]):
        raise UnderlierError(
            f"{path} has {len(rows)} of the {int(rows[0][5])} components of {root}"
        )
    shares: dict[str, Decimal] = {}
    cash = Decimal(0)
    for *_, symbol, units, method, _, fixed, _, _ in rows:
        if method == "MON":
            cash += Decimal(units) * Decimal(fixed)
        else:
            shares[symbol] = shares.get(symbol, Decimal(0)) + Decimal(units)
    return Settlement(root, date.fromisoformat(rows[0][12]), shares, cash)
