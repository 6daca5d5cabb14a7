"""A program that reads the files of a release finds all the same in today's."""

import csv
import json
from pathlib import Path

import pyarrow.parquet
import pytest

from tests.released.test_records import holds
from tests.support import underlier
from underlier import Price

# Words for people, which may be put better.
PROSE = {"doubt_messages", "doubts", "message"}
QUOTES = """symbol,ts,last,bid,ask
WYND,2018-06-01T19:00:00Z,48.71,48.70,48.72
WH,2018-06-01T19:00:01Z,61.40,61.39,61.41
VAC,2018-09-04T19:00:00Z,118.28,,
"""


def samples_of(release):
    [folder] = Path(release[0]).parents[1].glob("lib/*/site-packages/underlier/samples")
    return sorted(folder.glob("*.txt"))


def without_prose(value):
    if isinstance(value, dict):
        return {
            key: bool(inner) if key in PROSE and isinstance(inner, str) else without_prose(inner)
            for key, inner in value.items()
        }
    return list(map(without_prose, value)) if isinstance(value, list) else value


def read(file):
    """Its columns, with their types if it has any, and its rows."""
    if file.suffix == ".parquet":
        table = pyarrow.parquet.read_table(file)
        return list(table.schema), table.to_pylist()
    if file.suffix == ".csv":
        rows = csv.DictReader(file.read_text().splitlines())
        return rows.fieldnames, list(rows)
    return [], list(map(json.loads, file.read_text().splitlines()))


@pytest.mark.parametrize(
    ("command", "suffix"),
    [
        ("export --known-on 2021-01-04 --as-of 2020-07-01", "parquet"),
        ("export --known-on 2021-01-04 --table changes", "csv"),
        ("replay --quotes quotes.csv", "parquet"),
        ("replay --quotes quotes.csv", "csv"),
        ("replay --quotes quotes.csv", "jsonl"),
    ],
)
def test_its_columns_and_values_are_still_written(second_release, tmp_path, command, suffix):
    (tmp_path / "quotes.csv").write_text(QUOTES)
    arguments = [*command.split(), "--memos", samples_of(second_release)[0].parent, "--output"]
    old, new = tmp_path / f"old.{suffix}", tmp_path / f"new.{suffix}"
    underlier(*arguments, old, cwd=tmp_path, program=second_release)
    underlier(*arguments, new, cwd=tmp_path)
    (old_columns, old_rows), (columns, rows) = read(old), read(new)
    assert old_rows
    assert columns[: len(old_columns)] == old_columns
    assert holds(without_prose(rows), without_prose(old_rows))
    if suffix == "jsonl":
        opened = map(Price.decode, old.read_bytes().splitlines())
        assert holds([json.loads(price.encode()) for price in opened], old_rows)
