"""The contract in each row of a batch: from its symbol, or from a column for each part."""

import re
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache, reduce
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from underlier.enrich.cells import Coded, as_text, encode, first_of, message
from underlier.enrich.layouts import Layout
from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract, Right
from underlier.model.record import plain
from underlier.model.times import day_of, millis
from underlier.sources.quotes.options import DateOrder
from underlier.sources.quotes.timestamps import day_meant, read_stamp

_RIGHTS: dict[str, Right] = {
    **dict.fromkeys(("c", "call", "calls"), "call"),
    **dict.fromkeys(("p", "put", "puts"), "put"),
}
_ROOT = re.compile(r"(?:O:|[.$^_-])?([A-Z0-9]{1,6}|[A-Z]{1,4}[./ -][A-Z]\d?)[ _-]*", re.ASCII)
# An OSI symbol has pieces of fixed width, counted from its right. Each has few distinct values.
_OSI_PIECES = (
    (0, -15, r"^(O:)?[A-Z0-9]{1,6} *$"),
    (-15, -8, r"^\d{6}[CP]$"),
    (-8, 2**30, r"^\d{8}$"),
)
# OptionMetrics writes the strike in thousandths with no zeros before it: VAC1 181019C30000.
_UNPADDED = r"^(?P<series>[A-Z0-9.]{1,6} *\d{6}[CP])(?P<strike>\d{%d,7})$"
_STRIKE_LIMIT = 100_000


class Contracts(NamedTuple):
    """Each row's contract, by its parts. A row that has a `problem` may lack any of them."""

    root: Coded
    expiration: Coded
    right: Coded
    strike: Coded
    problem: pa.Array | None = None

    def symbols(self) -> pa.Array:
        """The OSI symbols, unpadded."""
        return pc.binary_join_element_wise(
            self.root.column(pa.string()),
            self.expiration.column(pa.string(), _yymmdd),
            self.right.column(pa.string(), lambda right: right[0].upper()),
            self.strike.column(pa.string(), _thousandths),
            "",
        )


def read_contracts(layout: Layout, batch: pa.RecordBatch, side: str) -> Contracts:
    """The contracts of one side of the rows. A symbol governs, and other columns must agree."""
    symbols = layout.cells(batch, f"{side}contract")
    if symbols is None:
        return _from_parts(layout, batch, side)
    symbols = as_text(symbols).fill_null("")
    contracts = _from_symbols(layout, symbols)
    has = layout.columns.keys()
    # The stock's ticker would make an adjusted contract ordinary, unless the file says which are.
    has_parts = {"expiration", "strike"} <= has and ("root" in has or {"stock", "adjusted"} <= has)
    if has_parts and (unread := _unread(contracts)) is not None:
        pairs = zip(contracts[:4], _from_parts(layout, batch, side)[:4], strict=True)
        parts = [own.replace(unread, spare.filter(unread)) for own, spare in pairs]
        contracts = Contracts._make([*parts, None])
    problem = message(_unread(contracts), "'", symbols, "' is not an option's symbol")
    disagreement = _disagreement(layout, batch, side, contracts)
    return contracts._replace(problem=first_of([problem, disagreement]))


def _unread(contracts: Contracts) -> pa.Array | None:
    """A mask of the rows that lack a part, or None if there are none."""
    masks = [mask for part in contracts[:4] if (mask := part.missing()) is not None]
    return reduce(pc.or_, masks) if masks else None


def _from_symbols(layout: Layout, symbols: pa.Array) -> Contracts:
    pieces, others = _osi_pieces(symbols)
    if others is not None:
        respelled = _as_osi(layout, symbols.filter(others))
        pieces, _ = _osi_pieces(pc.replace_with_mask(symbols, others, respelled))
    root, series, strike = (Coded(codes, texts.to_pylist()) for codes, texts in pieces)
    return Contracts(
        root.map(_root),
        series.map(lambda text: _expiration(f"20{text[:6].decode()}", "mdy")),
        series.map(lambda text: _RIGHTS.get(text[6:].decode().lower())),
        strike.map(lambda text: _strike(int(text or 0) / 1000)),
    )


def _osi_pieces(symbols: pa.Array) -> tuple[list[tuple[pa.Array, pa.Array]], pa.Array | None]:
    """The codes and values of each piece, and a mask of the symbols that are not OSI's, if any."""
    pieces, others = [], None
    for start, stop, pattern in _OSI_PIECES:
        encoded = pc.binary_slice(symbols.view(pa.binary()), start, stop).dictionary_encode()
        pieces.append((encoded.indices, encoded.dictionary))
        fits = pc.match_substring_regex(encoded.dictionary, pattern)
        if fits.false_count:
            misfits = pc.invert(fits).take(encoded.indices)
            others = misfits if others is None else pc.or_(others, misfits)
    return pieces, others


def _as_osi(layout: Layout, symbols: pa.Array) -> pa.Array:
    """Symbols in other spellings as OSI's, and "" for text that is none."""
    codes, distinct = encode(symbols)
    respelled = pa.nulls(len(distinct), pa.string())
    if layout.vendor == "OptionMetrics" or "strike" in layout.columns:
        # Elsewhere, four digits or fewer are dollars.
        fewest = 3 if layout.vendor == "OptionMetrics" else 5
        parts = pc.extract_regex(distinct, _UNPADDED % fewest)
        series = pc.replace_substring(pc.struct_field(parts, "series"), ".", "")
        strike = pc.ascii_lpad(pc.struct_field(parts, "strike"), 8, "0")
        respelled = pc.binary_join_element_wise(series, strike, "")
    if respelled.null_count:
        rest = respelled.is_null()
        found = pa.array(map(_osi_symbol, distinct.filter(rest).to_pylist()), pa.string())
        respelled = pc.replace_with_mask(respelled, rest, found)
    return respelled.take(codes)


@lru_cache(maxsize=2**16)
def _osi_symbol(text: str) -> str:
    try:
        contract = Contract.find(text)
    except UnderlierError:
        return ""
    return contract.symbol if contract else ""


def _from_parts(layout: Layout, batch: pa.RecordBatch, side: str) -> Contracts:
    def cells(part: str) -> pa.Array:
        column = layout.cells(batch, part)
        return pa.nulls(len(batch), pa.string()) if column is None else column

    written = {
        "root": cells("root" if "root" in layout.columns else "stock"),
        **{part: cells(part) for part in ("expiration", "right", "strike")},
    }
    expirations = written["expiration"]
    if pa.types.is_timestamp(expirations.type):
        expirations = expirations.cast(pa.timestamp("s", expirations.type.tz), safe=False)
    scale = 1000 if layout.thousandths else 1
    parts = (
        Coded.of(written["root"]).map(_root),
        Coded.of(expirations).map(lambda cell: _expiration(cell, layout.date_order)),
        Coded.constant(side[:-1], len(batch)) if side else Coded.of(written["right"]).map(_right),
        Coded.of(layout.numbers(batch, "strike")).map(lambda n: (n and _strike(n / scale)) or None),
    )
    problems = (
        message(part.missing(), f"its {name}, '", column, "', cannot be read")
        for part, (name, column) in zip(parts, written.items(), strict=True)
    )
    return Contracts(*parts, first_of(problems))


def _disagreement(
    layout: Layout, batch: pa.RecordBatch, side: str, contracts: Contracts
) -> pa.Array | None:
    """A problem for each row whose strike or right is not that of its symbol."""
    problems = []
    if (written := layout.numbers(batch, "strike")) is not None:
        strike = contracts.strike.column(pa.float64(), float)
        differs = pc.greater(pc.abs(pc.subtract(written, strike)), 0.01)
        if differs.true_count:
            in_dollars = pc.divide(written, 1000)
            differs = pc.and_(differs, pc.greater(pc.abs(pc.subtract(in_dollars, strike)), 0.01))
        problems.append(message(differs, "its strike is ", written, ", and its symbol's ", strike))
    rights = None if side else layout.cells(batch, "right")
    if side or rights is not None:
        stated = Coded.constant(side[:-1], len(batch)) if side else Coded.of(rights).map(_right)
        is_call = (r.column(pa.bool_(), "call".__eq__) for r in (stated, contracts.right))
        problems.append(message(pc.xor(*is_call), "it is both a call and a put"))
    return first_of(problems)


@lru_cache(maxsize=2**15)
def _root(cell: object) -> str | None:
    text = cell.decode() if isinstance(cell, bytes) else str(cell or "")
    match = _ROOT.fullmatch(text.strip().upper())
    return re.sub("[./ -]", "", match[1]) if match and not match[1].isdigit() else None


def _right(cell: object) -> Right | None:
    return _RIGHTS.get(str(cell).strip().lower())


@lru_cache(maxsize=2**15)
def _strike(dollars: float) -> Decimal | None:
    return Decimal(plain(Decimal(f"{dollars:.3f}"))) if 0.001 <= dollars < _STRIKE_LIMIT else None


@lru_cache(maxsize=2**14)
def _expiration(cell: object, order: DateOrder) -> date | None:
    try:
        stamp = cell if isinstance(cell, date) else read_stamp(str(cell), order)
    except UnderlierError:
        return None
    if isinstance(stamp, datetime):
        stamp = day_meant(stamp) or (day_of(millis(stamp)) if stamp.tzinfo else stamp.date())
    return stamp if 1973 <= stamp.year < 2100 else None


@lru_cache(maxsize=2**14)
def _yymmdd(day: date) -> str:
    return f"{day:%y%m%d}"


@lru_cache(maxsize=2**15)
def _thousandths(strike: Decimal) -> str:
    return f"{int(strike * 1000):08d}"
