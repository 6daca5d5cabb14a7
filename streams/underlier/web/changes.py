"""What changed in the book, for every root or for a file of positions."""

import asyncio
from datetime import date
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response

from underlier.changes.change import Change
from underlier.changes.selection import select
from underlier.changes.tracker import changes_since
from underlier.contracts.row import PositionFile
from underlier.model.calendar import previous_business_day
from underlier.model.errors import UnderlierError
from underlier.model.news import News
from underlier.model.times import day_of
from underlier.sources.positions.reader import read_positions
from underlier.sources.tables.grids import MAX_BYTES
from underlier.web.api import Roots
from underlier.web.context import CurrentMirror, now, today
from underlier.web.mirror import Mirror
from underlier.web.positions import Columns, GivenDateOrder, GivenDecimal, Sheet
from underlier.web.uploads import raw_body, read_body, upload_slot

router = APIRouter()

# Each of OCC's reports has every root looked at again, and anyone may ask.
MOST_REPORTS = 35

Until = Annotated[date | None, Query(description="The last day. Default: today")]


async def _since(
    since: Annotated[date | None, Query(description="Default: the last business day")] = None,
    until: Until = None,
) -> date:
    return since or previous_business_day(until or today())


Since = Annotated[date, Depends(_since)]


@router.get("/changes", response_model_exclude_defaults=True)
async def changes(
    request: Request, mirror: CurrentMirror, since: Since, roots: Roots, until: Until = None
) -> list[Change]:
    """New, changed, upcoming and retired terms, held memos, and doubts, oldest first."""
    listed = await _changes(request, mirror, since, until, None)
    wanted = {root.upper() for root in roots}
    return [c for c in listed if not wanted or wanted & {c.root, c.previous_root}]


@router.post(
    "/changes",
    response_model_exclude_defaults=True,
    openapi_extra=raw_body("A file of positions, as for /value"),
)
async def changes_for_positions(
    request: Request,
    response: Response,
    mirror: CurrentMirror,
    since: Since,
    until: Until = None,
    columns: Columns = None,
    sheet: Sheet = None,
    date_order: GivenDateOrder = None,
    decimal: GivenDecimal = None,
) -> list[Change]:
    """The changes that touch a file of positions, with their accounts and rows."""
    with upload_slot(request):
        body = await read_body(request, MAX_BYTES)
        async with request.app.state.valuation_state.reader:
            positions = await asyncio.to_thread(
                read_positions, body, "the file", date_order, decimal, columns=columns, sheet=sheet
            )
        response.headers["cache-control"] = "no-store"
        return await _changes(request, mirror, since, until, positions)


async def _changes(
    request: Request,
    mirror: Mirror,
    since: date,
    until: date | None,
    positions: PositionFile | None,
) -> list[Change]:
    facts = mirror.book.facts()
    days = (day_of(fact.known_ts) for fact in facts if isinstance(fact, News) and fact.report)
    if sum(since <= day <= (until or day) for day in days) > MOST_REPORTS:
        raise UnderlierError(
            f"those days hold over {MOST_REPORTS} of OCC's reports: ask for fewer, "
            "or use `underlier changes`"
        )
    async with request.app.state.changes_lock:
        listed = await asyncio.to_thread(changes_since, facts, since, until, now())
    return select(listed, positions, mirror.book, since, until or today())
