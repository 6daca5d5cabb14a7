"""One option contract, in figures and in plain words."""

import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal, localcontext

from underlier.book.archive import Archive
from underlier.contracts.appraisal import Appraiser
from underlier.contracts.explanation import Explanation
from underlier.contracts.figures import break_even, intrinsic, trim_zeros
from underlier.contracts.holder.cause import cause_of
from underlier.contracts.marks import Figure, Marks, unused_note
from underlier.contracts.premium.figures import premium_figures
from underlier.contracts.premium.sentences import premium_sentences
from underlier.contracts.sentences import sentences
from underlier.model.adjustment import Adjustment
from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract
from underlier.model.record import EXACT
from underlier.volatility import Model, Rates


def explain_contract(
    book: Archive,
    symbol: str,
    quotes: Mapping[str, Figure] | Marks,
    *,
    today: date,
    as_of: date | None = None,
    held_on: date | None = None,
    premium: Figure | None = None,
    rates: Rates | None = None,
    delivers: Adjustment | None = None,
) -> Explanation:
    """Explain the contract with this symbol, given its legs' prices.

    `held_on` is a day on which the contract had this symbol. It settles which one is meant.
    `delivers` has terms to use in place of the book's.
    """
    given = Contract.read(symbol)
    marks = quotes if isinstance(quotes, Marks) else Marks(quotes)
    if delivers:
        appraisal = Appraiser(Archive(), marks, today, as_of).on_terms(given, delivers)
    else:
        appraisal = Appraiser(book, marks, today, as_of).adjusted(given, held_on)
    holding, price = appraisal.holding, appraisal.underlying.price
    contract, terms = holding.contract, holding.terms
    assert terms.formula is not None
    withheld = appraisal.underlying.withheld
    value = intrinsic(holding, price.price)
    if rates and premium is None:
        raise UnderlierError("a rate is used only with the option's price (--premium)")
    quoted = None if premium is None else _premium(premium)
    figures = premium_figures(appraisal, quoted, Decimal(1), as_of or today, rates and Model(rates))
    with localcontext(EXACT):
        explanation = Explanation(
            given=given.symbol,
            contract=contract.symbol,
            contracts=trim_zeros(holding.contracts),
            assumed_before=holding.assumed_before,
            root=contract.root,
            expiration=appraisal.expiration,
            right=contract.right,
            strike=contract.strike,
            multiplier=terms.multiplier,
            deliverable=terms.deliverable,
            formula=terms.formula,
            terms=terms.status,
            source=terms.source,
            ts=appraisal.underlying.ts,
            stale=price.stale,
            adjustment_id=terms.id,
            memo_number=terms.memo_number,
            legs=price.legs,
            waiting=price.waiting,
            underlying_price=price.price,
            in_the_money=None if value is None else value > 0,
            intrinsic_value=value,
            exercise_cost=trim_zeros(contract.strike * terms.multiplier),
            break_even=None if withheld else break_even(terms.formula, contract.strike),
            premium_cost=None if quoted is None else trim_zeros(quoted * terms.multiplier),
            **figures._asdict(),
            summary=(),
            notes=(*unused_note(marks.unused()), *appraisal.notes),
            unused_quotes=marks.unused(),
            doubts=price.doubts,
            indicative_price=appraisal.underlying.indicative_price,
            alternatives=appraisal.alternatives(),
        )
        cause = cause_of(book, terms)
        summary = (
            *sentences(explanation, given, holding, withheld),
            *premium_sentences(figures),
            *[cause] * bool(cause),
        )
        return explanation.model_copy(update={"summary": summary})


def _premium(premium: Figure) -> Decimal:
    if not re.fullmatch(r"[0-9]{0,9}\.?[0-9]{1,9}", text := str(premium).strip().lstrip("$")):
        raise UnderlierError(f"premium {text[:40]!r} is not a price like 2.97")
    return Decimal(text)
