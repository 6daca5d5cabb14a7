"""A person's decision, made on the page."""

from datetime import date
from decimal import Decimal
from typing import Any

from fastapi import APIRouter, Depends, Request
from pydantic import BaseModel, ValidationError

from underlier.book.decisions import Reviewer
from underlier.kafka.facts import publish_decision
from underlier.model.decision import Action, Decision
from underlier.model.errors import UnderlierError, describe
from underlier.web.context import CurrentMirror, kafka_write, now
from underlier.web.guard import require_token
from underlier.web.uploads import read_body

router = APIRouter(dependencies=[Depends(require_token)])

_MAX_BYTES = 1_000_000


class DecisionRequest(BaseModel):
    """The page's form for a decision. With `preview`, it is checked and not published."""

    action: Action
    name: str
    who: str
    why: str
    terms: list[dict[str, Any]] = []
    effective_date: date | None = None
    code: str | None = None
    multiplier: Decimal | None = None
    every_reported: bool = False
    preview: bool = False


@router.post("/decisions")
async def decide(request: Request, mirror: CurrentMirror) -> Decision:
    # Read here, not by FastAPI, which would take a body of any size before it checks the token.
    try:
        requested = DecisionRequest.model_validate_json(await read_body(request, _MAX_BYTES))
    except ValidationError as error:
        raise UnderlierError(describe(error)) from None
    decision = _decision(Reviewer(mirror.book, requested.who, requested.why, now()), requested)
    if not requested.preview:
        async with kafka_write():
            await publish_decision(mirror.cluster, decision)
    return decision


def _decision(reviewer: Reviewer, requested: DecisionRequest) -> Decision:
    if requested.action == "accept":
        return reviewer.accept(requested.name, requested.terms)
    if requested.action == "dismiss":
        return reviewer.dismiss(requested.name, requested.code)
    if requested.action == "withdraw":
        return reviewer.withdraw(requested.name)
    if requested.every_reported:
        return reviewer.confirm_reported()
    return reviewer.confirm(requested.name, requested.effective_date, requested.multiplier)
