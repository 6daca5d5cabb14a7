"""The public queries. Each is a coroutine, so that it never sees the book half changed."""

from datetime import date
from operator import not_
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from pydantic import BaseModel, Field

from underlier.book.archive import Archive, Standing
from underlier.contracts.appraisal import feed_notes
from underlier.contracts.explain import explain_contract
from underlier.contracts.explanation import Explanation
from underlier.contracts.holder.delivers import given_terms
from underlier.contracts.holder.root import RootExplanation, explain_root
from underlier.contracts.marks import Marks, typed_prices
from underlier.contracts.reference import InForce, TermsConflict, in_force
from underlier.kafka.prices.published import AgedOut, NotPublished, price_at
from underlier.model.adjustment import Adjustment
from underlier.model.doubt import Doubt
from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract
from underlier.model.price import Price
from underlier.model.times import day_end, in_new_york, read_past_time
from underlier.volatility import Rates
from underlier.web.context import CurrentMirror, kafka_read, now, today
from underlier.web.mirror import Mirror
from underlier.web.tape import Cursor

router = APIRouter()

Roots = Annotated[list[str], Query(alias="root", default_factory=list, description="Default: all")]
Indicative = Annotated[bool, Query(description="Prices on anticipated terms, not firm ones")]
AsOf = Annotated[date | None, Query(description="Use this day's terms. Default: today's")]
HeldOn = Annotated[date | None, Query(description="A day on which the symbols were these")]
Quotes = Annotated[list[str], Query(alias="quote", default_factory=list, description="SYM=PRICE")]


def _rates(
    rate: Annotated[str | None, Query(description="As 0.02. Adds volatility and deltas")] = None,
    dividend_yield: Annotated[list[str] | None, Query(description="[SYM=]YIELD")] = None,
) -> Rates | None:
    return Rates.of(rate, dividend_yield)


GivenRates = Annotated[Rates | None, Depends(_rates)]


class Failure(BaseModel):
    detail: str = Field(description="The cause, on one line")


class Done(BaseModel):
    ok: bool = True


class Dated(BaseModel):
    standing: Standing
    adjustment: Adjustment
    conflict: bool = Field(
        default=False, description="Another disagrees, and neither is the later", exclude_if=not_
    )


@router.get("/health")
async def health(_: CurrentMirror) -> Done:
    """200 while the server is level with Kafka. It says nothing of the workers."""
    return Done()


@router.get("/prices", response_model=list[Price])
async def prices(
    request: Request, mirror: CurrentMirror, roots: Roots, indicative: Indicative = False
) -> Response:
    """Each root's latest price. A root with none is left out."""
    if "at" in request.query_params:
        raise UnderlierError("`at` is for one root: ask /api/prices/ROOT?at=TIME")
    latest = Cursor(mirror.tape(indicative), [root.upper() for root in roots]).changes()
    return Response(b"[%b]" % b",".join(latest), media_type="application/json")


@router.get("/prices/{root}", response_model=Price)
async def price(
    request: Request,
    mirror: CurrentMirror,
    root: str,
    indicative: Indicative = False,
    at: Annotated[str | None, Query(description="ISO 8601. With no offset, New York's")] = None,
) -> Response:
    """One root's latest price, or the record that stood `at` a past time. Check its `state`."""
    root = root.upper()
    if at is not None:
        return await _published_price(request, mirror, root, read_past_time(at, now()), indicative)
    if latest := mirror.tape(indicative).latest.get(root):
        return Response(latest, media_type="application/json")
    if not indicative and root in mirror.indicative.latest:
        raise HTTPException(404, f"{root} has only an indicative price: add ?indicative=true")
    hint = mirror.book.delivery_hint(root, now())
    raise HTTPException(404, f"{root} has no {'indicative ' * indicative}price{hint}")


async def _published_price(
    request: Request, mirror: Mirror, root: str, at: int, indicative: bool
) -> Response:
    # Each answer is a read of the topic, so requests take turns.
    async with kafka_read(), request.app.state.past_prices_lock:
        try:
            value, published_ts = await price_at(mirror.cluster, root, at, indicative=indicative)
        except (AgedOut, NotPublished) as error:
            raise HTTPException(410 if isinstance(error, AgedOut) else 404, str(error)) from None
    headers = {"x-published-ts": str(published_ts)}
    return Response(value, media_type="application/json", headers=headers)


@router.get("/terms/{root}")
async def terms(mirror: CurrentMirror, root: str, as_of: AsOf = None) -> InForce:
    """The terms in force, with their doubts. Anticipated terms are in the history only."""
    try:
        return in_force(mirror.book, root.upper(), as_of or today())
    except UnderlierError as error:
        raise HTTPException(409 if isinstance(error, TermsConflict) else 404, str(error)) from None


@router.get("/history/{root}")
async def history(mirror: CurrentMirror, root: str) -> list[Dated]:
    """Every adjustment of the root and each one that renamed it, by effective date."""
    adjustments = mirror.book.history(root.upper(), now())
    if not adjustments and not mirror.book.report_only_terms(root.upper(), now()):
        raise unknown_root(mirror.book, root.upper())
    disputed = mirror.book.in_conflict(root.upper())
    return [
        Dated(standing=standing, adjustment=terms, conflict=terms.id in disputed)
        for terms, standing in adjustments
    ]


@router.get("/explain/{contract:path}")
async def explain(
    mirror: CurrentMirror,
    contract: str,
    quotes: Quotes,
    rates: GivenRates,
    as_of: AsOf = None,
    held_on: HeldOn = None,
    premium: Annotated[str | None, Query(description="A quoted option price")] = None,
    delivers: Annotated[str | None, Query(description="As in 100 GME + 10 GME WS + $8.18")] = None,
    multiplier: Annotated[str | None, Query(description="With `delivers`. Default: 100")] = None,
) -> Explanation:
    """A contract in figures and words. Unless dated, a leg with no `quote` has its latest."""
    root = Contract.read(contract).root
    terms = None if delivers is None else given_terms(root, delivers, multiplier)

    def explained(legs: dict[str, str]) -> Explanation:
        return explain_contract(
            mirror.book,
            contract,
            legs,
            today=today(),
            as_of=as_of,
            held_on=held_on,
            premium=premium,
            rates=rates,
            delivers=terms,
        )

    given = typed_prices(quotes)
    explanation = explained(given)
    raw = mirror.tape(explanation.terms == "anticipated").latest.get(explanation.root)
    latest = Price.decode(raw) if raw and as_of is None else None
    # Marks behind other terms may be from the wrong side of a split.
    if latest is None or latest.adjustment_id != explanation.adjustment_id:
        return explanation
    marks = {leg: f"{latest.legs[leg]:f}" for leg in explanation.waiting if leg in latest.legs}
    if not marks:
        return explanation
    explanation = explained(marks | given)
    which = f"The prices of {', '.join(marks)}" if given else "Leg prices"
    note = f"{which} are the feed's latest, as of {in_new_york(latest.ts):%Y-%m-%d %H:%M:%S}"
    note += " New York time."
    # A pricer of the first release has no heartbeat, and never says that it has stopped.
    overdue = now() - latest.ts - latest.delay_ms > mirror.cluster.settings.stale_after * 1000
    if stale := tuple(leg for leg in marks if overdue or leg in latest.stale):
        note += f" Stale: {', '.join(stale)}."
    codes = {doubt.code for doubt in explanation.doubts}
    doubts = (*explanation.doubts, *(doubt for doubt in latest.doubts if doubt.code not in codes))
    notes = (*explanation.notes, note, *feed_notes(latest))
    return explanation.model_copy(
        update={"ts": latest.ts, "stale": stale, "notes": notes, "doubts": doubts}
    )


@router.get("/explain-root/{root}")
async def explain_bare_root(
    mirror: CurrentMirror, root: str, quotes: Quotes, as_of: AsOf = None
) -> RootExplanation:
    """What a root delivers and why, in figures and words. It is priced only from `quote`."""
    marks = Marks(typed_prices(quotes))
    return explain_root(mirror.book, root.upper(), marks, today=today(), as_of=as_of)


@router.get("/doubts")
async def doubts(mirror: CurrentMirror, as_of: AsOf = None) -> dict[str, tuple[Doubt, ...]]:
    """The doubts of each root that has any."""
    return mirror.book.doubts_by_root(day_end(as_of) if as_of else now())


def unknown_root(book: Archive, root: str) -> HTTPException:
    return HTTPException(
        404, f"no accepted memo gives terms for {root}{book.delivery_hint(root, now())}"
    )
