"""The closes that the running system has published."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query

from underlier.closes.record import Close
from underlier.kafka.closes import published_closes
from underlier.replay.closes import scope_of
from underlier.web.api import Roots, unknown_root
from underlier.web.context import CurrentMirror, kafka_read

router = APIRouter()

FirstDay = Annotated[date | None, Query(alias="from", description="The first day to include")]
LastDay = Annotated[date | None, Query(alias="to", description="The last day to include")]


@router.get("/closes")
async def closes(
    mirror: CurrentMirror, roots: Roots, start: FirstDay = None, end: LastDay = None
) -> list[Close]:
    """Each root's closing prices, by day and then by root."""
    scope = scope_of(roots, start, end)
    async with kafka_read():
        return await published_closes(mirror.cluster, scope.roots, start, end)


@router.get("/closes/{root}")
async def closes_of_root(
    mirror: CurrentMirror, root: str, start: FirstDay = None, end: LastDay = None
) -> list[Close]:
    """One root's closing prices, by day."""
    listed = await closes(mirror, [root], start, end)
    if not listed and root.upper() not in mirror.book.roots():
        raise unknown_root(mirror.book, root.upper())
    return listed
