"""Alpaca's answer on option contracts: each root's deliverables and multiplier."""

import json
import re
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import Any

from underlier.model.memo import Memo, Problem, Reading
from underlier.model.news import Listing, News, VendorAnswer
from underlier.model.record import EXACT, plain
from underlier.model.symbols import canonical
from underlier.model.times import day_of, millis
from underlier.parser.limits import Refused
from underlier.parser.text.decode import OPENING_FENCE

_CONTRACT_FIELDS = {
    *("id", "symbol", "name", "status", "tradable", "expiration_date", "root_symbol", "type"),
    *("underlying_symbol", "underlying_asset_id", "style", "strike_price", "multiplier", "size"),
    *("open_interest", "open_interest_date", "close_price", "close_price_date", "ppind"),
    "deliverables",
}
_DELIVERABLE_FIELDS = {
    *("type", "symbol", "asset_id", "amount", "allocation_percentage", "settlement_type"),
    *("settlement_method", "delayed_settlement"),
}
# CADF, a cash difference, is neither shares nor a fixed amount.
_METHODS = {"equity": (None, "CCC", "BTOB"), "cash": (None, "CCC", "BTOB", "CAFX")}
_is_root = re.compile(r"[A-Z0-9]{1,12}").fullmatch
_is_symbol = re.compile(r"[A-Z0-9][A-Z0-9 ./-]{0,19}").fullmatch
_is_figure = re.compile(r"-?([0-9]{1,9}(\.[0-9]{0,18})?|\.[0-9]{1,18})").fullmatch
_MOST_ROOTS_NAMED = 10


class _NotUnderstood(Exception):
    """Why a root's contracts give no terms. The message follows "because"."""


def read_answer(text: str, source: str | None) -> Reading:
    """Read a saved answer, or a list of its pages. `asked_at`, if it is there, dates it."""
    if fence := re.match(OPENING_FENCE, text):
        text = text[fence.end() :].rstrip().removesuffix("```")
    try:
        document = json.loads(text, parse_float=str)
    except (ValueError, RecursionError) as error:
        raise Refused("bad-answer", f"Alpaca's answer is cut short or damaged: {error}") from None
    pages = document if isinstance(document, list) else [document]
    contracts = [contract for page in pages for contract in contracts_in(page)]
    reading = answer_reading(contracts, _asked_at(pages[0]), source)
    if reading.news is None:
        why = reading.problems[0].message if reading.problems else "it has no active contract"
        raise Refused("bad-answer", f"Alpaca's answer gives no terms: {why}")
    return reading


def contracts_in(page: object) -> list[dict[str, Any]]:
    """The active contracts of one page of an answer. Raises Refused if it has another form."""
    contracts = page.get("option_contracts") if isinstance(page, dict) else None
    if not isinstance(contracts, list):
        raise Refused("bad-answer", "Alpaca's answer has no list named option_contracts")
    if not all(isinstance(c, dict) and isinstance(c.get("root_symbol"), str) for c in contracts):
        raise Refused("bad-answer", "a contract in Alpaca's answer has no root_symbol")
    return [contract for contract in contracts if contract.get("status") != "inactive"]


def answer_reading(
    contracts: Iterable[dict[str, Any]], ts: int | None, source: str | None
) -> Reading:
    """The terms of these contracts' roots, with a warning for what was not understood.

    It has no `news` if no root was.
    """
    by_root: dict[str, list[dict[str, Any]]] = {}
    new_fields: set[str] = set()
    for contract in contracts:
        by_root.setdefault(contract["root_symbol"], []).append(contract)
        new_fields |= contract.keys() - _CONTRACT_FIELDS
    roots: dict[str, Listing] = {}
    unused: dict[str, list[str]] = {}
    for root in sorted(by_root):
        try:
            first, *others = map(_listing, by_root[root])
            if any(other != first for other in others):
                raise _NotUnderstood("its contracts have different terms")
            roots[root] = first
        except _NotUnderstood as why:
            unused.setdefault(str(why), []).append(root if _is_root(root) else f"{root!r:.20}")
    warnings = [
        ("unread-root", f"Alpaca's terms for {_first_few(names)} are not used, because {why}")
        for why, names in unused.items()
    ]
    if new_fields:
        names = _first_few([f"{name!r:.40}" for name in sorted(new_fields)])
        warnings.append(("unknown-field", f"passed over an unknown field of Alpaca's: {names}"))
    answer = VendorAnswer.of(roots, ts)
    subject = f"Alpaca's deliverables: {len(roots):,} root{'s' * (len(roots) != 1)}"
    return Reading(
        memo=Memo(id=answer.id, date=day_of(ts) if ts else None, subject=subject, source=source),
        outcome="accepted",
        problems=tuple(Problem(code=c, message=text, severity="warning") for c, text in warnings),
        news=News(memo_id=answer.id, vendor=answer) if roots else None,
    )


def _listing(contract: dict[str, Any]) -> Listing:
    """One contract's terms. Its `size` is not its multiplier, and `tradable` says nothing."""
    if not _is_root(contract["root_symbol"]):
        raise _NotUnderstood("that is not an option root")
    multiplier = _figure(contract.get("multiplier"), "multiplier")
    if multiplier < 1:
        raise _NotUnderstood(f"its multiplier is {multiplier}")
    items = contract.get("deliverables")
    if not (items and isinstance(items, list) and all(isinstance(i, dict) for i in items)):
        raise _NotUnderstood("it has no deliverables: ask with show_deliverables=true")
    amounts: dict[str | None, Decimal] = {}
    for item in items:
        symbol, amount = _deliverable(item)
        amounts[symbol] = EXACT.add(amounts.get(symbol, 0), amount)
    # Settlement is delayed while an amount is open, so even a stated one is not the whole.
    pending = sum(bool(item.get("delayed_settlement")) for item in items)
    return Listing(
        shares={s: Decimal(plain(count)) for s, count in amounts.items() if s and count},
        cash=Decimal(plain(amounts.get(None, Decimal(0)))),
        lacking=pending,
        pending=pending,
        multiplier=Decimal(plain(multiplier)),
    )


def _deliverable(item: dict[str, Any]) -> tuple[str | None, Decimal]:
    """A deliverable's symbol, or None for cash, and its amount as far as that is known."""
    if unknown := sorted(item.keys() - _DELIVERABLE_FIELDS):
        raise _NotUnderstood(f"a deliverable has the unknown field {unknown[0]!r:.40}")
    kind, symbol, delayed = item.get("type"), item.get("symbol"), item.get("delayed_settlement")
    if kind not in tuple(_METHODS):
        raise _NotUnderstood(f"a deliverable has the unknown type {kind!r:.40}")
    if (method := item.get("settlement_method")) not in _METHODS[kind]:
        raise _NotUnderstood(f"its {kind} has the settlement_method {method!r:.40}")
    if not isinstance(delayed, bool | None):
        raise _NotUnderstood(f"delayed_settlement is {delayed!r:.40}")
    given = item.get("amount")
    amount = Decimal(0) if delayed and given is None else _figure(given, "amount")
    if kind == "cash":
        if symbol != "USD":
            raise _NotUnderstood(f"its cash is in {symbol!r:.40}, not USD")
        return None, amount
    if not (isinstance(symbol, str) and _is_symbol(symbol)):
        raise _NotUnderstood(f"a deliverable has the symbol {symbol!r:.40}")
    if amount < 0 or not (amount or delayed):
        raise _NotUnderstood(f"it delivers {amount} {symbol}")
    return canonical(symbol, "alpaca"), amount


def _figure(value: object, name: str) -> Decimal:
    if not _is_figure(str(value)):
        raise _NotUnderstood(f"its {name} is {'missing' if value is None else repr(value)[:40]}")
    return Decimal(str(value))


def _asked_at(page: dict[str, Any]) -> int | None:
    if (given := page.get("asked_at")) is None:
        return None
    try:
        moment = datetime.fromisoformat(given)
        if moment.tzinfo and 1971 <= moment.year < 2199:
            return millis(moment)
    except (TypeError, ValueError):
        pass
    raise Refused("bad-answer", f"asked_at is {given!r:.40}, not a time like 2026-09-14T13:00:00Z")


def _first_few(names: list[str]) -> str:
    more = len(names) - _MOST_ROOTS_NAMED
    return ", ".join(names[:_MOST_ROOTS_NAMED]) + f" and {more:,} more" * (more > 0)
