"""One day's option chain, enriched on the running book. Nothing of it is kept or logged."""

import asyncio
import io
from collections.abc import Iterator, Sequence
from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from underlier.book.archive import Archive
from underlier.contracts.marks import typed_prices
from underlier.kafka.closes import published_closes
from underlier.model.errors import UnderlierError
from underlier.model.quote import Tick
from underlier.model.symbols import canonical
from underlier.sources.files import InputFile
from underlier.sources.quotes.options import DateOrder, DecimalMark, zone_named
from underlier.sources.quotes.timestamps import close_of
from underlier.sources.tables.grids import MAX_BYTES
from underlier.web.api import GivenRates, Quotes
from underlier.web.context import CurrentMirror, kafka_read, today
from underlier.web.uploads import raw_body, read_body, upload_slot

if TYPE_CHECKING:
    import pyarrow as pa

router = APIRouter()

MAX_ROWS = 100_000
_MEDIA_TYPES = {
    "csv": "text/csv",
    "jsonl": "application/jsonl",
    "parquet": "application/vnd.apache.parquet",
}


@router.post("/enrich", openapi_extra=raw_body("An option chain: CSV, Excel, Parquet or JSON"))
async def enrich(
    request: Request,
    mirror: CurrentMirror,
    quotes: Quotes,
    rates: GivenRates,
    as_of: Annotated[date | None, Query(description="The chain's day. Default: today")] = None,
    all_rows: Annotated[bool, Query(description="A volatility for ordinary rows too")] = False,
    columns: Annotated[str | None, Query(description="PART=COLUMN,...")] = None,
    sheet: str | None = None,
    timezone: Annotated[str | None, Query(description="Of times that name none")] = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    format: Literal["jsonl", "csv", "parquet"] = "jsonl",
    floats: bool = False,
) -> Response:
    """The chain with the `underlier_` columns, at the day's closes and the feed's last quotes."""
    # Here, so that a server that is never asked does not load Arrow.
    from underlier.enrich.chain import ChainOptions, Enricher
    from underlier.enrich.files import enrich_files
    from underlier.enrich.stocks import StockPrices
    from underlier.tabular.batches import write_batches

    cluster, state, day = mirror.cluster, request.app.state.valuation_state, as_of or today()
    given, zone = typed_prices(quotes), zone_named(timezone)
    options = ChainOptions(day, columns, rates, all_rows, floats, zone, date_order, decimal)

    def enriched(book: Archive) -> bytes:
        file, output = (
            InputFile("the chain", lambda: io.BufferedReader(io.BytesIO(body))),
            io.BytesIO(),
        )
        with StockPrices(_quotes(bars, ticks), cluster.settings.rules, given) as stocks:
            batches = enrich_files(Enricher(book, stocks, options), [file], sheet)
            write_batches(_limited(batches), format, output)
        return output.getvalue()

    with upload_slot(request):
        body = await read_body(request, MAX_BYTES)
        async with kafka_read():
            closes = await published_closes(cluster, start=day, end=day)
            ticks = await state.quotes(cluster)
        legs = {symbol: leg.price for close in closes for symbol, leg in close.legs.items()}
        bars = [Tick(canonical(s), close_of(day), f"{price:f}") for s, price in legs.items()]
        async with state.reader:
            # On a copy, since the book goes on changing while the thread runs.
            facts = mirror.book.facts()
            content = await asyncio.to_thread(lambda: enriched(Archive(facts)))
    return Response(content, media_type=_MEDIA_TYPES[format], headers={"cache-control": "no-store"})


def _quotes(bars: Sequence[Tick], ticks: Sequence[Tick]) -> list["pa.RecordBatch"]:
    from underlier.sources.quotes.schema import table_of

    return [*table_of(bars, close=True).to_batches(), *table_of(ticks).to_batches()]


def _limited(batches: Iterator["pa.RecordBatch"]) -> Iterator["pa.RecordBatch"]:
    rows = 0
    for batch in batches:
        if (rows := rows + len(batch)) > MAX_ROWS:
            raise UnderlierError(f"the chain has over {MAX_ROWS:,} rows: use `underlier enrich`")
        yield batch
