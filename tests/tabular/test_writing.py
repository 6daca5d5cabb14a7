"""The writer of CSV, JSON Lines and Parquet."""

import io
from datetime import date
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet

from underlier.tabular.parquet import decimal_array_from_text, write_parquet
from underlier.tabular.rows import write_rows
from underlier.tabular.text import json_record, write_jsonl

COLUMNS = {"text": str, "count": int, "firm": bool, "day": date, "amount": Decimal}
ROWS = [("=A1,é", 3, True, date(2018, 6, 1), Decimal("1E+2")), (None,) * 5]


def test_csv_escapes_formulas_and_writes_no_exponent():
    write_rows(COLUMNS, ROWS, "csv", file := io.BytesIO())
    assert file.getvalue().decode() == (
        'text,count,firm,day,amount\n"\'=A1,é",3,true,2018-06-01,100\n,,,,\n'
    )


def test_parquet_holds_the_cells_as_they_are():
    write_rows(COLUMNS, ROWS, "parquet", file := io.BytesIO())
    table = pyarrow.parquet.read_table(file)
    assert [tuple(row.values()) for row in table.to_pylist()] == ROWS
    assert table.schema.field("amount").type == pa.decimal128(38, 20)


def test_an_empty_batch_writes_no_line():
    write_jsonl([[], [json_record({"amount": Decimal("1E-7")}), b"{}"], []], file := io.BytesIO())
    assert file.getvalue() == b'{"amount":"0.0000001"}\n{}\n'


def test_small_batches_share_a_row_group():
    batch = pa.record_batch({"n": [1, 2]})
    write_parquet(batch.schema, [batch] * 5, file := io.BytesIO(), group_rows=3)
    metadata = pyarrow.parquet.read_metadata(file)
    assert [metadata.row_group(n).num_rows for n in range(metadata.num_row_groups)] == [4, 4, 2]


def test_a_decimal_with_too_many_places_is_rounded():
    column = decimal_array_from_text(pa.array(["1.2346", "0", None]), places=3)
    assert column.to_pylist() == [Decimal("1.235"), 0, None]
