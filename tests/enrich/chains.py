"""Small chains, enriched with no file and no command."""

from datetime import date

import pyarrow as pa

from tests.builders import at, terms
from underlier.book.archive import Archive
from underlier.enrich.chain import ChainOptions, Enricher
from underlier.enrich.stocks import StockPrices
from underlier.model.quote import Tick
from underlier.sources.quotes.schema import table_of

DAY = "2018-09-04"
VAC1 = terms("VAC1", DAY, {"VAC": "0.165"}, "14.75", previous_root="ILG")
CALL = "VAC1181019C00030000"


def closes(day=DAY, **prices):
    """Daily bars."""
    return table_of([Tick(symbol, at(day, 16), p) for symbol, p in prices.items()], close=True)


def enriched(chain, quotes=None, facts=(VAC1,), **options):
    """The rows, with the added columns under their short names. `chain` is rows or columns."""
    table = pa.Table.from_pylist(chain) if isinstance(chain, list) else pa.table(chain)
    tables = quotes or [closes(VAC="118.28")]
    if isinstance(options.get("as_of"), str):
        options["as_of"] = date.fromisoformat(options["as_of"])
    with StockPrices(batch for part in tables for batch in part.to_batches()) as stocks:
        result = Enricher(Archive(facts), stocks, ChainOptions(**options)).table(table)
    assert result.select(range(table.num_columns)).equals(table)
    added = result.select(range(table.num_columns, result.num_columns))
    return added.rename_columns(
        [n.removeprefix("underlier_") for n in added.column_names]
    ).to_pylist()


def column(rows, name):
    return [row[name] for row in rows]


def doubts(rows):
    return [[d.partition(":")[0] for d in (row["doubts"] or "").split("; ") if d] for row in rows]
