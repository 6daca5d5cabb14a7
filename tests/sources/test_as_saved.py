"""Files as people save them give the clean file's quotes, or say what stands in the way."""

import json
from zoneinfo import ZoneInfo

import pytest

from tests.builders import at
from tests.sources.reading import CLOSE, close, quotes, read
from underlier.model.errors import UnderlierError

CLEAN = "Date,Close\n2018-06-01,61.40\n2018-06-14,1234.50\n"
EXPECTED = [close("WH", "2018-06-01", "61.40"), close("WH", "2018-06-14", "1234.50")]
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": ("Cours de clôture\n" + CLEAN).encode("cp1252"),
    "Windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old Mac": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " , "),
    "decimal commas": "sep=;\nDate;Close\n01.06.2018;61,4\n14.06.2018;1.234,50\n",
    "dollars": 'Date,Close\n2018-06-01,$61.40\n2018-06-14,"$1,234.50"\n',
    "kept as text": 'Date,Close\n="2018-06-01",="61.40"\n="2018-06-14",="1234.50"\n',
    "header case": CLEAN.replace("Date,Close", '"DATE"," close (USD)"'),
    "blank rows": CLEAN.replace("\n", "\n\n,\n"),
    "title": "Wyndham Hotels, daily\n\n" + CLEAN,
    "newest first": "Date,Close\n2018-06-14,1234.50\n2018-06-01,61.40\n",
    "trailing commas": CLEAN.replace("0\n", "0,\n"),
    "joined files": "Date,Close\n2018-06-01,61.40\nDate,Close\n2018-06-14,1234.50\n",
    "note of two lines": 'Date,Note,Close\n2018-06-01,"a\nb",61.40\n2018-06-14,,1234.50\n',
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(saved, form):
    assert quotes(saved(FORMS[form])) == EXPECTED


@pytest.mark.parametrize(
    "days",
    [
        ("6/1/2018", "6/14/2018"),
        ("01/06/18", "14/06/18"),
        ("20180601", "20180614"),
        ("2018/6/1", "2018/6/14"),
        ("1-Jun-18", "14-Jun-18"),
        ('"June 1, 2018"', '"Thursday, June 14th, 2018"'),
        ("2018-06-01 00:00:00", "2018-06-14 00:00:00"),
    ],
)
def test_date_spellings(saved, days):
    assert quotes(saved("Date,Close\n{},61.40\n{},1234.50\n".format(*days))) == EXPECTED


@pytest.mark.parametrize(
    "stamp",
    [
        *(str(CLOSE * 10**digits // 1000) for digits in (0, 3, 6, 9)),
        "2018-06-01T20:00:00Z",
        "2018-06-01 16:00",
        "06/01/2018 4:00 PM",
        "201806011600",
    ],
)
def test_time_spellings(saved, stamp):
    path = saved(f"time,last\n{stamp},61.40\n")
    assert quotes(path, timezone=ZoneInfo("America/New_York"), date_order="mdy") == EXPECTED[:1]


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("nested", [False, True])
def test_json_documents(saved, indent, nested):
    records = [{"symbol": s, "ts": ts, "last": last} for s, ts, last, *_ in EXPECTED]
    text = json.dumps([[record] for record in records] if nested else records, indent=indent)
    assert quotes(saved(text.encode("utf-16"), "feed.json")) == EXPECTED


@pytest.mark.parametrize(
    ("text", "flag", "option", "expected"),
    [
        ("Date,Close\n06/01/2018,5\n", "--date-order", {"date_order": "dmy"}, at("2018-01-06", 16)),
        ("Date;Close\n2018-06-01;5,000\n", "--decimal", {"decimal": "comma"}, CLOSE),
        ("ts,last\n2018-06-01 20:00,5\n", "--timezone", {"timezone": ZoneInfo("UTC")}, CLOSE),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(saved, text, flag, option, expected):
    with pytest.raises(UnderlierError, match=flag):
        read(saved(text))
    [(_, ts, last, *_)] = quotes(saved(text), **option)
    assert (ts, float(last)) == (expected, 5)


def test_a_date_far_down_the_file_settles_the_order(saved):
    rows = "".join(f"S{number},01/06/2018,1.50\n" for number in range(60_000))
    found = quotes(saved(f"symbol,date,close\n{rows}WH,14/06/2018,2\n"))
    assert {quote[1] for quote in found} == {CLOSE, at("2018-06-14", 16)}


@pytest.mark.parametrize(
    ("content", "why"),
    [
        ("Date,Close\n13/06/2018,1\n06/14/2018,1\n", "has both"),
        (CLEAN + "Date,Open,Close\n2018-06-15,1,2\n", "line 4 is a second header"),
        ("Date,Close,Close\n2018-06-01,1,2\n", "two columns named Close"),
        ("a,b\n1,2\n", "no header with a time"),
        ("Date,Close\n43252,61.40\n", "a spreadsheet's number"),
        ("Date,Close\n", "no rows"),
        (b"PK\x03\x04 workbook", "save the sheet as CSV"),
        (b"PAR1 and no more", "cannot be read as Parquet"),
        ('[\n{"symbol":"WH",\n', "cut short"),
        ('[\n{"symbol":"WH"},\noops\n]\n', "line 3 is not JSON"),
        ('{"a":1}\n', "it has no time"),
        ('[{"ev":"status"}]\n', "Passed over: 1 Polygon"),
    ],
)
def test_an_unusable_file_says_why(saved, content, why):
    with pytest.raises(UnderlierError, match=why):
        read(saved(content))


def test_every_row_is_a_quote_or_is_accounted_for(saved):
    rows = {
        f"WH,{CLOSE},-1,,": "bad-price",
        f"WH,{CLOSE},€5,,": "bad-price",
        f"WH,{CLOSE},null,,": "no-price",
        f"WH,{CLOSE},0,,": "no-price",
        f"WH,{CLOSE},,2,1": "crossed",
        "WH,soon,1,,": "bad-time",
        f",{CLOSE},1,,": "bad-symbol",
        f'WH,{CLOSE},"1,,': "bad-row",
        f"WH,{CLOSE}": "bad-row",
        f"WH,{CLOSE},1,234.50,,": "bad-row",
    }
    lines = ["symbol,ts,last,bid,ask", *rows, f"WH,{CLOSE},61.40,,"]
    path = saved("\n".join(lines))
    found, skips = read(path)
    assert found == EXPECTED[:1]
    assert skips.counts.total() == len(rows)
    for number, code in enumerate(rows.values(), 2):
        assert any(told.startswith(f"{path} line {number}:") for told in skips.examples[code])


def test_every_json_line_is_a_quote_or_is_accounted_for(saved):
    good = f'{{"symbol":"WH","ts":{CLOSE},"last":"61.40"}}'
    spoiled = [
        good[:20],
        "7",
        good.replace('"61.40"', "true"),
        good.replace('"WH"', "[]"),
        good.replace("{", '{"schema":2,'),
        '{"symbol":"WH","last":"1"}',
    ]
    found, skips = read(saved("\n".join([*spoiled, good]), "feed.jsonl"))
    assert found == EXPECTED[:1]
    assert skips.counts == {
        "not-json": 2,
        **dict.fromkeys(["bad-price", "bad-symbol", "newer-schema", "bad-time"], 1),
    }


def test_a_row_of_totals_does_not_make_a_daily_file_intraday(saved):
    rows = "WH,20180601,000000,61.4\nWH,20180614,000000,1234.5\nTotal,403612150,,1295.9\n"
    found, _ = read(saved(f"<TICKER>,<DATE>,<TIME>,<CLOSE>\n{rows}"))
    assert [quote for quote in found if quote[0] == "WH"] == EXPECTED


def test_closes_that_disagree_give_no_close(saved):
    found, skips = read(saved(CLEAN, "a/WH.csv"), saved(CLEAN.replace("61.40", "9"), "b/WH.csv"))
    assert found == EXPECTED[1:]
    assert skips.counts == {"closes-differ": 1}
    assert skips.passed == {"repeated closes": 1}
