"""A file of positions, valued on the book and the feed. Nothing of it is kept or logged."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable, Iterator
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import Annotated, Literal, NamedTuple, TypeVar

import orjson
from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import StreamingResponse

from underlier.agents.live_marks import live_marks
from underlier.agents.pricer.last_quotes import last_quotes
from underlier.contracts.desk.expiry import closing_day
from underlier.contracts.marks import Marks, typed_prices
from underlier.contracts.position import Position
from underlier.contracts.sheet import COLUMNS, cells_of, position_encoder
from underlier.contracts.totals import RunningTotals, Valuation, moves_on_exercise, why_left_out
from underlier.contracts.valuation import value_file
from underlier.kafka.cluster import Cluster
from underlier.model.quote import Tick
from underlier.model.times import in_new_york
from underlier.sources.positions.reader import read_positions
from underlier.sources.quotes.options import DateOrder, DecimalMark
from underlier.sources.tables.grids import MAX_BYTES
from underlier.tabular.rows import ColumnTypes, rows_as_csv
from underlier.tabular.text import Cells
from underlier.web.api import AsOf, GivenRates, HeldOn, Quotes
from underlier.web.context import CurrentMirror, kafka_read, now, today
from underlier.web.uploads import raw_body, read_body, upload_slot

router = APIRouter()
page_router = APIRouter()

PAGE_ROWS = 500
FRESH_SECONDS = 1
# Rows valued between two turns of the event loop, so that the price streams go on.
_ROWS_AT_ONCE = 256
_PRIVATE = {"cache-control": "no-store"}
# What the page's saved file adds to each row. Each `in_total` column sums to a figure on the page.
_SAVED_COLUMNS: ColumnTypes = {
    "left_out": str,
    **dict.fromkeys(("in_total_intrinsic_value", "in_total_cash", "in_total_stock"), Decimal),
    "valued_at": str,
}
_Item = TypeVar("_Item")
Columns = Annotated[str | None, Query(description="By title or number: contract=Code,quantity=3")]
Sheet = Annotated[str | None, Query(description="The one sheet of a workbook to read")]
GivenDateOrder = Annotated[DateOrder | None, Query(description="How to read 01/02/2026")]
GivenDecimal = Annotated[DecimalMark | None, Query(description="How to read 1.000")]


class ValuationState:
    """What requests for a valuation share: a lock on the file reader, and the latest quotes.

    One file is read at a time, and one reading of the feed serves a second's requests.
    """

    def __init__(self) -> None:
        self.reader = asyncio.Lock()
        self._feed = asyncio.Lock()
        self._ticks: list[Tick] = []
        self._good_until = 0.0

    async def quotes(self, cluster: Cluster) -> list[Tick]:
        async with self._feed:
            if time.monotonic() >= self._good_until:
                self._ticks = await last_quotes(cluster)
                self._good_until = time.monotonic() + FRESH_SECONDS
            return self._ticks


class _ValuedFile(NamedTuple):
    positions: Iterator[Position]
    tally: RunningTotals


async def _valued_file(
    request: Request,
    mirror: CurrentMirror,
    quotes: Quotes,
    rates: GivenRates,
    as_of: AsOf = None,
    held_on: HeldOn = None,
    close: Annotated[bool, Query(description="Use the day's closes")] = False,
    expiring: Annotated[bool, Query(description="The day's expiry run, at the close")] = False,
    carry_stock: Annotated[bool, Query(description="Take stock through later events")] = False,
    date_order: GivenDateOrder = None,
    decimal: GivenDecimal = None,
    columns: Columns = None,
    sheet: Sheet = None,
) -> AsyncIterator[_ValuedFile]:
    valuation_state: ValuationState = request.app.state.valuation_state
    given = typed_prices(quotes)
    close = close or expiring
    day = closing_day(now(), as_of, expiring=expiring) if close else as_of or today()
    with upload_slot(request):
        body = await read_body(request, MAX_BYTES)
        async with valuation_state.reader:
            rows = await asyncio.to_thread(
                read_positions, body, "the file", date_order, decimal, columns=columns, sheet=sheet
            )
        del body
        book, latest = mirror.book, valuation_state.quotes
        value_on = partial(
            value_file,
            book,
            rows,
            today=today(),
            as_of=as_of,
            held_on=held_on,
            carry_stock=carry_stock,
        )
        # This values no row. It refuses bad settings here, lest they pass for a fault of Kafka.
        value_on(Marks(given), as_of=day)
        async with kafka_read():
            priced = mirror.cluster, book, rows, given, now(), day
            marks = await live_marks(*priced, close=close, latest=latest, value=value_on)
        positions, tally = value_on(marks, expiring=expiring, rates=rates)
        yield _ValuedFile(positions, tally)


ValuedFile = Annotated[_ValuedFile, Depends(_valued_file)]


@router.post(
    "/value",
    response_model=Valuation,
    openapi_extra=raw_body("A file of positions: CSV, Excel, Parquet, JSON, Flex XML or OFX"),
)
async def value(valued: ValuedFile, format: Literal["json", "csv"] = "json") -> Response:
    """Each row valued, and the totals. Unless dated, a symbol with no `quote` has its latest."""
    positions, tally = valued

    async def as_json() -> AsyncIterator[bytes]:
        yield b'{"positions":['
        comma, encode = b"", position_encoder()
        async for block in _in_blocks(positions, _ROWS_AT_ONCE):
            yield comma + b",".join(map(encode, block))
            comma = b","
        yield b'],"totals":%b}' % tally.totals().model_dump_json().encode()

    if format == "csv":
        return _csv_response(COLUMNS, map(cells_of, positions))
    return StreamingResponse(as_json(), media_type="application/json", headers=_PRIVATE)


@page_router.post("/value")
async def value_for_page(
    valued: ValuedFile, show: Literal["all", "remarked", "left_out"] = "all", start: int = 0
) -> Response:
    """The totals of the whole file, and a page of the rows that `show` picks."""
    rows: list[object] = []
    counts, encode = {"all": 0, "remarked": 0, "left_out": 0}, position_encoder()
    async for block in _in_blocks(valued.positions, _ROWS_AT_ONCE):
        for position in block:
            remarks = position.remarks()
            picked = {"all": True, "remarked": remarks, "left_out": why_left_out(position)}
            if picked[show] and start <= counts[show] < start + PAGE_ROWS:
                rows.append([orjson.Fragment(encode(position)), remarks])
            for name, is_picked in picked.items():
                counts[name] += bool(is_picked)
    totals = valued.tally.totals().model_dump(mode="json")
    answer = orjson.dumps({"rows": rows, "counts": counts, "totals": totals, "ts": now()})
    return Response(answer, media_type="application/json", headers=_PRIVATE)


@page_router.post("/value.csv")
async def save_for_page(valued: ValuedFile) -> Response:
    valued_at = in_new_york(now()).isoformat(timespec="seconds")

    def cells(position: Position) -> Cells:
        why = why_left_out(position)
        cash = position.exercise_cash if moves_on_exercise(position) else None
        # The cash that carried stock became has a market value too, and is in no total.
        stock = position.market_value if position.kind == "stock" else None
        shares = (position.intrinsic_value, cash, stock)
        return (*cells_of(position), why, *(None if why else f for f in shares), valued_at)

    return _csv_response({**COLUMNS, **_SAVED_COLUMNS}, map(cells, valued.positions))


def _csv_response(columns: ColumnTypes, rows: Iterable[Cells]) -> Response:
    async def blocks() -> AsyncIterator[bytes]:
        async for (block,) in _in_blocks(rows_as_csv(columns, rows), 1):
            yield block

    return StreamingResponse(blocks(), media_type="text/csv", headers=_PRIVATE)


async def _in_blocks(items: Iterable[_Item], size: int) -> AsyncIterator[list[_Item]]:
    rest = iter(items)
    while block := list(islice(rest, size)):
        yield block
        await asyncio.sleep(0)
