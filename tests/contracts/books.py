"""Adjustments that holders have asked about."""

from decimal import Decimal

from underlier.model.adjustment import Adjustment, Cash, Formula, Security


def terms(root, day, shares, cash=None, *, was=None, **fields):
    items = [Security(symbol=symbol, quantity=count) for symbol, count in shares.items()]
    items += [Cash(amount=cash)] if cash else []
    fields = {"product": "option", "status": "final", "memo_date": day} | fields
    return Adjustment(
        memo_id=f"{root} {day}",
        root=root,
        previous_root=was,
        effective_date=day,
        deliverable=items,
        formula=Formula.derive(items, Decimal(fields.get("multiplier", 100))),
        **fields,
    )


USO1 = terms("USO1", "2020-04-29", {"USO": 12}, "8.18", was="USO")
MDU1 = terms("MDU1", "2024-11-01", {"MDU": 100, "ECG": 25}, was="MDU")
SPLIT = terms("XYZ", "2021-05-14", {"XYZ": 100}, strike_divisor=4, contract_multiplier=4)
MERGER = terms("ABC1", "2022-03-01", {"ABC": 50}, was="XYZ")
DIVIDEND = terms("JD", "2022-05-19", {"JD": 100}, strike_reduction="1.24")
