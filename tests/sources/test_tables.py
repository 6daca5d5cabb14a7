"""The reader of containers and headers that quotes, positions and chains share."""

import gzip
import io
import json
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from underlier.model.errors import UnderlierError
from underlier.sources.files import InputFile
from underlier.sources.tables.batches import read_tables

ROWS = [{"symbol": "VAC1", "strike": 30.5, "bid": 4}, {"symbol": "VAC", "strike": 120, "bid": None}]
AS_TEXT = [
    {"symbol": "VAC1", "strike": "30.5", "bid": "4"},
    {"symbol": "VAC", "strike": "120", "bid": ""},
]


def has_strike(titles):
    return sum(title.rpartition(".")[2] == "strike" for title in titles)


def tables(content, **options):
    data = content.encode() if isinstance(content, str) else content
    file = InputFile("chain", lambda: io.BufferedReader(io.BytesIO(data)))
    return [
        (table, pa.Table.from_batches(table.batches, table.schema).to_pylist())
        for table in read_tables(file, has_strike, **options)
    ]


def rows(content, **options):
    return [row for _, some in tables(content, **options) for row in some]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def zipped(parts):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return packed.getvalue()


def xlsx(cells, strings=""):
    with zipfile.ZipFile(io.BytesIO(workbook())) as empty:
        parts = {name: empty.read(name) for name in empty.namelist()}
    parts["xl/worksheets/sheet1.xml"] = f"<worksheet><sheetData>{cells}</sheetData></worksheet>"
    parts["xl/sharedStrings.xml"] = f"<sst><si><t>{strings}</t></si></sst>"
    return zipped(parts)


def ods(rows):
    table = f'<table:table table:name="S">{rows}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{table}</office:document-content>",
        }
    )


def ods_row(times, cells):
    return f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'


def ods_cell(times, text=""):
    value = f' office:value-type="string" office:string-value="{text}"' * bool(text)
    return f'<table:table-cell table:number-columns-repeated="{times}"{value}/>'


@pytest.mark.parametrize("delimiter", ",;\t|")
def test_text_under_a_title(delimiter):
    text = "Date: 2018-09-04\n\nsymbol,strike,bid\nVAC1,30.5,4\n\nsymbol,strike,bid\nVAC,120\n"
    [(table, found)] = tables(gzip.compress(text.replace(",", delimiter).encode("utf-16")))
    assert (table.title, found) == (("Date: 2018-09-04",), AS_TEXT)


def test_a_long_file_comes_in_batches_with_cells_that_span_lines(monkeypatch):
    monkeypatch.setattr("underlier.sources.decoding._READ_BYTES", 101)
    found = rows("strike,note\n" + "".join(f'{n},"a\nb"\n' for n in range(200)))
    assert found == [{"strike": str(n), "note": "a\nb"} for n in range(200)]


def test_a_row_with_too_many_cells_is_named():
    with pytest.raises(UnderlierError, match="line 3 has 3 cells under a header of 2"):
        rows("symbol,strike\nA,1\nB,1,000\n")


def test_parquet_keeps_its_types():
    pq.write_table(pa.Table.from_pylist(ROWS), saved := io.BytesIO())
    [(table, found)] = tables(saved.getvalue(), batch_rows=1)
    assert (table.rows, found) == (2, ROWS)


@pytest.mark.parametrize(
    "document",
    [
        ROWS,
        {"results": ROWS},
        {"calls": {"2018-10-19:45": {"30.5": ROWS[:1], "120.0": ROWS[1:]}}, "puts": {}},
        {"data": [{"calls": ROWS[:1], "puts": ROWS[1:]}]},
        {"pairs": [{"Call": ROWS[0]}, {"Call": ROWS[1]}]},
        {"columns": list(ROWS[0]), "data": [list(row.values()) for row in ROWS]},
        [list(ROWS[0]), *(list(row.values()) for row in ROWS)],
        {key: [row[key] for row in ROWS] for key in ROWS[0]},
    ],
)
@pytest.mark.parametrize("indent", [None, 1])
def test_json_however_it_nests(document, indent, monkeypatch):
    monkeypatch.setattr("underlier.sources.decoding._READ_BYTES", 16)
    found = rows(json.dumps(document, indent=indent))
    assert [{k.removeprefix("Call."): v for k, v in row.items()} for row in found] == ROWS


def test_json_keeps_what_stands_around_and_inside_a_row():
    row = {"details": {"strike": 30}, "delivers": [{"symbol": "VAC"}]}
    assert rows(json.dumps({"price": 118.28, "snapshots": {"VAC1": row}})) == [
        {
            "key": "VAC1",
            "details.strike": 30,
            "delivers": '[{"symbol":"VAC"}]',
            "parent.price": 118.28,
        }
    ]


def test_json_lines_may_bring_a_field_late():
    found = rows('{"strike": 1}\n{"strike": "NaN", "bid": 2}\n', batch_rows=1)
    assert found == [{"strike": "1", "bid": None}, {"strike": "NaN", "bid": 2}]


def test_the_sheets_that_have_a_header_or_the_one_asked_for():
    chain = [["Chain"], list(ROWS[0]), *(list(row.values()) for row in ROWS)]
    book = workbook(Notes=[["a", "b"], [1, 2]], Chain=chain)
    assert rows(book) == rows(book, sheet="chain") == rows(book, sheet="3") == AS_TEXT
    assert rows(book, sheet="Notes") == [{"a": "1", "b": "2"}]
    with pytest.raises(UnderlierError, match="no sheet 'Puts': it has 'Sheet', 'Notes', 'Chain'"):
        rows(book, sheet="Puts")
    with pytest.raises(UnderlierError, match="is not a workbook"):
        rows("strike\n1\n", sheet="Puts")


@pytest.mark.parametrize(
    "make",
    [
        lambda: xlsx('<row><c t="s"><v>0</v></c></row>' * 100_000, "n" * 32_000),
        lambda: xlsx('<row><c r="A1"><v>1</v></c><c r="XFD1048576"><v>1</v></c></row>'),
        lambda: ods(
            ods_row(1, ods_cell(1, "a"))
            + ods_row(1_000_000, ods_cell(1))
            + ods_row(1, ods_cell(89) + ods_cell(1, "a"))
        ),
        lambda: ods(ods_row(10_000, ods_cell(1000, "n" * 32_000))),
    ],
    ids=["shared text", "far cell", "far cell in ods", "repeats"],
)
def test_a_small_workbook_that_would_fill_the_memory_is_refused(make, monkeypatch):
    monkeypatch.setattr("underlier.sources.tables.workbooks.MAX_MEMORY", 200 * 2**20)
    with pytest.raises(UnderlierError, match="the limit for a workbook"):
        rows(make())


def test_a_zip_bomb_is_not_unpacked(monkeypatch):
    monkeypatch.setattr("underlier.sources.tables.workbooks.MAX_UNPACKED", 2**20)
    with pytest.raises(UnderlierError, match="unpacks to over 1 MB"):
        rows(xlsx("", " " * 2**21))
