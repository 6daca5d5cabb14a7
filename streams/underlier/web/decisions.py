"""A person's decision, made on the page."""

import asyncio
from datetime import date
from decimal import Decimal
from typing import Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Request
from pydantic import BaseModel, ValidationError

from underlier.book.archive import Archive
from underlier.book.decisions import Reviewer
from underlier.book.review.effects import effects
from underlier.book.review.log import logged
from underlier.contracts.marks import Marks
from underlier.kafka.facts import publish_decision
from underlier.model.decision import Action, Decision
from underlier.model.errors import UnderlierError, describe
from underlier.model.record import content_id
from underlier.web.context import CurrentMirror, kafka_read, kafka_write, now
from underlier.web.guard import require_token
from underlier.web.uploads import read_body

router = APIRouter(dependencies=[Depends(require_token)])

_MAX_BYTES = 1_000_000


class DecisionRequest(BaseModel):
    """The page's form for a decision. With `preview`, it is checked and not published."""

    action: Action | Literal["correct", "undo"]
    name: str
    who: str
    why: str
    terms: list[dict[str, Any]] = []
    effective_date: date | None = None
    code: str | None = None
    multiplier: Decimal | None = None
    every_reported: bool = False
    preview: bool = False
    # From the preview. The decision is refused if it would now do anything else.
    seen: str | None = None


@router.post("/decisions")
async def decide(request: Request, mirror: CurrentMirror) -> dict[str, object]:
    # Read here, not by FastAPI, which would take a body of any size before it checks the token.
    try:
        requested = DecisionRequest.model_validate_json(await read_body(request, _MAX_BYTES))
    except ValidationError as error:
        raise UnderlierError(describe(error)) from None
    ticks, unpriced = [], None
    if requested.preview:
        try:
            async with kafka_read():
                ticks = await request.app.state.valuation_state.quotes(mirror.cluster)
        except HTTPException as error:
            # A fault in the feed must not keep a person from deciding.
            unpriced = error.detail
    book = mirror.book
    reviewer = Reviewer(book, requested.who, requested.why, now())
    decision = _decision(reviewer, requested)
    marks = Marks({}, ticks, mirror.cluster.settings.rules, reviewer.ts)
    facts = book.facts()
    # On a copy and in a thread, since a large book takes seconds and the price streams must go on.
    changes = await asyncio.to_thread(
        lambda: effects(Archive(facts), decision, lambda terms: marks.price(terms).price)
    )
    seen = content_id(*(f"{e.root} {e.before.terms} {e.after.terms}" for e in changes))
    if requested.seen not in (None, seen):
        raise HTTPException(409, "The book has changed since the preview. Look at it again.")
    reasons = reviewer.reasons_to_skip() if requested.every_reported else {}
    answer: dict[str, object] = {
        "logged": logged(book, decision)._asdict(),
        "adjustments": decision.adjustments,
        "effects": [
            {"root": root, "before": before._asdict(), "after": after._asdict()}
            for root, before, after in changes
        ],
        "skipped": {root: reason for root, reason in reasons.items() if reason},
        "queue": _queue_move(book, decision),
        "seen": seen,
        "unpriced": unpriced,
    }
    if not requested.preview:
        async with kafka_write():
            await publish_decision(mirror.cluster, decision)
    return answer


def _queue_move(book: Archive, decision: Decision) -> Literal["leaves", "returns"] | None:
    """Whether the decision takes its memo out of the review queue, or puts it back."""
    reading = book.readings.summaries.get(decision.memo_id)
    if reading is None or reading.outcome != "review":
        return None
    closing = [
        key
        for key, made in {**book.decisions, decision.id: decision}.items()
        if made.memo_id == decision.memo_id and made.action in ("accept", "dismiss")
        if not book.is_undone(key)
    ]
    if closing == [decision.id]:
        return "leaves"
    return "returns" if closing == [decision.undoes] else None


def _decision(reviewer: Reviewer, requested: DecisionRequest) -> Decision:
    if requested.action == "accept":
        return reviewer.accept(requested.name, requested.terms)
    if requested.action == "correct":
        return reviewer.correct(requested.name, requested.terms)
    if requested.action == "undo":
        return reviewer.undo(requested.name)
    if requested.action == "dismiss":
        return reviewer.dismiss(requested.name, requested.code)
    if requested.action == "withdraw":
        return reviewer.withdraw(requested.name)
    if requested.every_reported:
        return reviewer.confirm_reported()
    return reviewer.confirm(requested.name, requested.effective_date, requested.multiplier)
