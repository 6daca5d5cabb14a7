"""A file of positions, valued on the book and the feed. Nothing of it is kept or logged."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable, Iterator
from itertools import islice
from typing import Annotated, Literal, NamedTuple, TypeVar

import orjson
from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import StreamingResponse

from underlier.agents.pricer.last_quotes import last_quotes
from underlier.contracts.marks import Marks
from underlier.contracts.position import Position
from underlier.contracts.sheet import COLUMNS, cells_of, position_encoder
from underlier.contracts.tables import csv_blocks
from underlier.contracts.totals import Tally, Valuation
from underlier.contracts.valuation import value_rows
from underlier.kafka.cluster import Cluster
from underlier.model.quote import Tick
from underlier.sources.positions.formats import MAX_BYTES
from underlier.sources.positions.reader import read_positions
from underlier.sources.quotes.options import DateOrder, DecimalMark
from underlier.web.api import AsOf, HeldOn, Quotes, given_quotes
from underlier.web.context import Current, now, reading, today
from underlier.web.uploads import admitted, raw_body, read_body

router = APIRouter()
page_router = APIRouter()

PAGE_ROWS = 500
FRESH_SECONDS = 1
# Between two turns of the event loop, so that the price streams go on.
_ROWS_AT_ONCE = 256
_PRIVATE = {"cache-control": "no-store"}
_Item = TypeVar("_Item")


class Valuer:
    """One file is read at a time, and one reading of the feed serves a second's requests."""

    def __init__(self) -> None:
        self.reader = asyncio.Lock()
        self._feed = asyncio.Lock()
        self._ticks: list[Tick] = []
        self._good_until = 0.0

    async def quotes(self, cluster: Cluster) -> list[Tick]:
        async with self._feed:
            if time.monotonic() >= self._good_until:
                async with reading():
                    self._ticks = await last_quotes(cluster)
                self._good_until = time.monotonic() + FRESH_SECONDS
            return self._ticks


class _Valuing(NamedTuple):
    positions: Iterator[Position]
    tally: Tally


async def _valuing(
    request: Request,
    mirror: Current,
    quotes: Quotes,
    as_of: AsOf = None,
    held_on: HeldOn = None,
    date_order: Annotated[DateOrder | None, Query(description="How to read 01/02/2026")] = None,
    decimal: Annotated[DecimalMark | None, Query(description="How to read 1.000")] = None,
) -> AsyncIterator[_Valuing]:
    valuer: Valuer = request.app.state.valuer
    given = given_quotes(quotes)
    with admitted(request):
        body = await read_body(request, MAX_BYTES)
        async with valuer.reader:
            rows = await asyncio.to_thread(read_positions, body, "the file", date_order, decimal)
        del body
        ticks = await valuer.quotes(mirror.cluster) if as_of in (None, today()) else []
        marks = Marks(given, ticks, mirror.cluster.settings.rules, now())
        found = value_rows(mirror.book, rows, marks, today=today(), as_of=as_of, held_on=held_on)
        tally = Tally(rows.notes)
        yield _Valuing(map(tally.add, found), tally)


Valuing = Annotated[_Valuing, Depends(_valuing)]


@router.post(
    "/value",
    response_model=Valuation,
    openapi_extra=raw_body("A file of positions: CSV, Excel, Parquet or JSON"),
)
async def value(valuing: Valuing, format: Literal["json", "csv"] = "json") -> Response:
    """Each row valued, and the totals. Unless dated, a symbol with no `quote` has its latest."""
    positions, tally = valuing

    async def as_json() -> AsyncIterator[bytes]:
        yield b'{"positions":['
        comma, encode = b"", position_encoder()
        async for block in _in_turns(positions, _ROWS_AT_ONCE):
            yield comma + b",".join(map(encode, block))
            comma = b","
        yield b'],"totals":%b}' % tally.totals().model_dump_json().encode()

    async def as_csv() -> AsyncIterator[bytes]:
        async for (block,) in _in_turns(csv_blocks(COLUMNS, map(cells_of, positions)), 1):
            yield block

    if format == "csv":
        return StreamingResponse(as_csv(), media_type="text/csv", headers=_PRIVATE)
    return StreamingResponse(as_json(), media_type="application/json", headers=_PRIVATE)


@page_router.post("/value")
async def shown(valuing: Valuing, remarked: bool = False) -> Response:
    """The totals of the whole file, and as many rows as a page can show."""
    rows: list[object] = []
    count, encode = 0, position_encoder()
    async for block in _in_turns(valuing.positions, _ROWS_AT_ONCE):
        for found in block:
            remarks = found.remarks()
            count += bool(remarks)
            if len(rows) < PAGE_ROWS and (remarks or not remarked):
                rows.append([orjson.Fragment(encode(found)), remarks])
    totals = valuing.tally.totals().model_dump(mode="json")
    answer = orjson.dumps({"rows": rows, "remarked": count, "totals": totals, "ts": now()})
    return Response(answer, media_type="application/json", headers=_PRIVATE)


async def _in_turns(items: Iterable[_Item], size: int) -> AsyncIterator[list[_Item]]:
    rest = iter(items)
    while block := list(islice(rest, size)):
        yield block
        await asyncio.sleep(0)
