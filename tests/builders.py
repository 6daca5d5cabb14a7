"""Records for tests, with only the fields that a test is about."""

from datetime import date
from decimal import Decimal

from underlier.model.adjustment import Adjustment, Formula, Security
from underlier.model.memo import Memo, Problem, Reading
from underlier.model.quote import Tick
from underlier.model.times import day_start


def at(day, hours=0.0):
    return day_start(date.fromisoformat(day)) + int(hours * 3_600_000)


def terms(root, effective, legs, cash="0", *, memo=None, dated=None, **fields):
    defaults = {"kinds": ["merger"], "status": "final", "product": "option"}
    return Adjustment(
        memo_id=f"memo-{memo}-{dated or effective}",
        memo_number=memo,
        memo_date=dated or effective,
        root=root,
        effective_date=effective,
        deliverable=[Security(symbol=s, quantity=Decimal(w) * 100) for s, w in legs.items()],
        formula=Formula(legs=legs, cash=cash, source="printed"),
        **defaults | fields,
    )


def held(memo_id, *roots, number=None):
    memo = Memo(id=memo_id, number=number, roots=roots, date="2020-01-02")
    problem = Problem(code="formula-mismatch", message="the formula and the deliverable disagree")
    return Reading(memo=memo, outcome="review", problems=[problem])


def tick(symbol, ts, last=None, bid=None, ask=None, order=0):
    return Tick(symbol, ts, last, bid, ask, order)
