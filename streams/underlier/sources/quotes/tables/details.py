"""Reads what a table's rows hold besides prices: conditions, ids, cancels and halts."""

import re
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.conditions import cause_of
from underlier.model.errors import BadRecord
from underlier.model.quote import read_detail
from underlier.sources.quotes.batch import RowBatch, blanks_as_null
from underlier.sources.quotes.schema import Details
from underlier.sources.quotes.tables.layout import Cells
from underlier.sources.quotes.tables.vendor_profiles import ConditionCodes
from underlier.sources.quotes.vendors import alpaca, massive

# ThetaData's trades that may set the last price, and 255, which fills an unused column.
_THETA_MARKS = frozenset({
    0, 7, 10, 13, 14, 18, *range(21, 26), *range(29, 33), *range(34, 40), 45, 46, 47,
    *range(52, 57), 58, 63, 67, 71, 75, 76, *range(78, 84), 86, 87, 88, 95, 97, 98, 100, 108, 117,
    *range(125, 147), 255,
})  # fmt: skip
_THETA_FIRM = frozenset({0, 1, 3, 4, 5, 7, 8, *range(12, 17), 42, *range(48, 55), 56})
# Its other trades, as Massive's ids for the same cause. The rest count as marked ineligible.
_THETA_TO_MASSIVE = {
    1: 12, 2: 32, 3: 2, 4: 2, 5: 33, 6: 33, 8: 22, 9: 20, 11: 7, 12: 29, 15: 5, 40: 44, 41: 44,
    42: 44, 43: 44, 44: 44, 51: 15, 62: 16, 65: 13, 66: 16, 96: 10, 115: 37, 124: 53, 148: 12,
}  # fmt: skip
# The tapes keep a trade that was cancelled, and the notice of it, under other codes than these.
_TRADE_STANDS = re.compile(r"0*[01]?(?:\.0)?|corrected|nan|none|null")
_FLAGS: dict[str, bool | None] = {
    **dict.fromkeys(("", "nan", "null", "none")),
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0"), False),
}
# TAQ names the feed that a trade came by, and N is that of tape C.
_TAQ_TAPES = {"N": "C", "C": "A"}


def details_of(cells: Cells, batch: RowBatch, bid: pa.Array, ask: pa.Array) -> Details:
    columns, details = cells.columns, {}
    index_of, codes = columns.index_of, columns.profile.codes
    if "correction" in index_of:
        batch.drop(
            batch.convert(cells.part("correction"), _is_cancelled, pa.bool_()), "cancelled trades"
        )
    if "id" in index_of:
        number = _ids(cells.part("id"))
        if "venue" in index_of:
            number = pc.binary_join_element_wise(
                _ids(cells.part("venue")).fill_null(""), number, ":"
            )
        details["id"] = number
    if "cancels" in index_of:
        details["cancels"] = _ids(cells.part("cancels"))
    if "halted" in index_of:
        details["halted"] = batch.convert(cells.part("halted"), _flag, pa.bool_())
    if "delay_ms" in index_of:
        details["delay_ms"] = batch.convert(cells.part("delay_ms"), _delay, pa.int64())
    if "firm" in index_of:
        details["no_bid_ask"] = pc.invert(batch.convert(cells.part("firm"), _flag, pa.bool_()))
    if "bid_condition" in index_of and "ask_condition" in index_of and "bid" in index_of:
        both = pc.binary_join_element_wise(
            *map(cells.part, ("bid_condition", "ask_condition")), ","
        )
        details["no_bid_ask"] = batch.convert(both, _is_not_firm_to_theta, pa.bool_())
    if "strike" in index_of:
        batch.drop(are_options(cells), "options' prices")
    if not columns.conditions:
        return details
    conditions = pc.binary_join_element_wise(*(cells.text[i] for i in columns.conditions), ",")
    if "last" in index_of:
        tape = cells.part("tape") if "tape" in index_of else ""
        read = partial(_cause, codes=codes, is_taq=columns.name("tape") == "trsource")
        conditions = pc.binary_join_element_wise(tape, conditions, "\n")
        details["condition"] = batch.convert(conditions, read, pa.string())
    elif "bid" in index_of and "firm" not in index_of and codes != "theta":
        not_firm = batch.convert(conditions, partial(_is_not_firm, codes=codes), pa.bool_())
        # A vendor's quote replaces both bid and ask, so a side that is left blank has gone.
        details["no_bid_ask"] = pc.or_(not_firm, pc.or_(bid.is_null(), ask.is_null()))
    return details


def are_options(cells: Cells) -> pa.Array:
    """Which rows have a strike. Their prices are premiums, which must never mark a stock."""
    return pc.match_substring_regex(cells.part("strike"), "[1-9]")


def _codes(text: str, codes: ConditionCodes | None) -> list[int] | list[str]:
    """The condition codes in text such as 12,37 or [12, 37], or such as @ TI or ['@', 'I']."""
    if text.strip().lower() in ("nan", "null", "none", "n/a"):
        return []
    numbers = re.findall(r"-?\d{1,6}", text.replace(".0", ""))
    if codes == "theta":
        others = (number for number in map(int, numbers) if number not in _THETA_MARKS)
        return [_THETA_TO_MASSIVE.get(number, massive.INELIGIBLE) for number in others]
    # A lone 4 or 7 is more likely a letter of the tapes, and only as one is it a danger.
    lettered = codes == "tape" or re.search(r"[A-Za-z@']", text) or numbers in (["4"], ["7"])
    if codes != "massive" and lettered:
        return re.findall(r"[A-Z0-9]", text)
    return massive.trade_conditions(numbers)


def _cause(text: str, codes: ConditionCodes | None, is_taq: bool) -> str | None:
    tape, _, conditions = text.partition("\n")
    tape = _TAQ_TAPES.get(tape.strip(), "") if is_taq else tape.strip().removesuffix(".0")
    if codes is None and tape.isalpha() and not re.search(r"\d\d", conditions):
        codes = "tape"
    # Only Nasdaq's tapes write @.
    return cause_of(_codes(conditions, codes), tape or "C" * ("@" in conditions)) or None


def _is_not_firm(text: str, codes: ConditionCodes | None) -> bool:
    listed = _codes(text, codes)
    return not (alpaca if listed and isinstance(listed[0], str) else massive).is_firm(listed)


def _is_not_firm_to_theta(text: str) -> bool:
    return not _THETA_FIRM.issuperset(map(int, re.findall(r"\d{1,6}", text.replace(".0", ""))))


def _is_cancelled(correction: str) -> bool:
    return not _TRADE_STANDS.fullmatch(correction.strip().lower())


def _ids(column: pa.Array) -> pa.Array:
    """Trade ids, without the .0 that pandas adds in a column of numbers that has blanks."""
    if pc.any(pc.ends_with(column, ".0")).as_py():
        column = pc.replace_substring_regex(column, r"^(\d+)\.0$", r"\1")
    return blanks_as_null(pc.utf8_trim_whitespace(column))


def _flag(text: str) -> bool | None:
    try:
        return _FLAGS[text.strip().lower()]
    except KeyError:
        raise BadRecord("bad-row", f"{text!r:.40} is neither true nor false") from None


def _delay(text: str) -> int | None:
    whole = text.strip().removesuffix(".0")
    delay = int(whole) if whole.isdecimal() and len(whole) < 12 else 0
    return read_detail({"delay_ms": delay}).delay_ms or None
