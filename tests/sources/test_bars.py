"""No close is used before it happened, nor as a traded price once it has been restated."""

import json
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pytest

from tests.builders import at, terms
from tests.sources.reading import quotes, read
from underlier.book.archive import Archive
from underlier.model.errors import UnderlierError
from underlier.sources.quotes.splits import splits_in

UNKNOWN = "timestamp,open,close\n"
YAHOO = "Date,Open,Close,Adj Close\n"
IBKR = "date,open,close,barCount\n"
WEEK = [f"2018-06-{day:02}" for day in (1, 4, 5, 6)]
MONDAYS = [f"2018-06-{day:02}" for day in (4, 11, 18)]


def bars(header, stamps):
    more = ",1" * (header.count(",") - 1)
    return header + "".join(f"{stamp},{n}{more}\n" for n, stamp in enumerate(stamps, 1))


def times(path, **options):
    return [quote[1] for quote in quotes(path, **options)]


def on_monday(*hours):
    return [at("2018-06-04", hour) for hour in hours]


def midnight(day, zone):
    return datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)


@pytest.mark.parametrize(
    "stamps",
    [
        [at(day, 9.5) for day in WEEK],
        [at(day, 4) for day in WEEK],
        [f"{day} 09:30:00" for day in WEEK],
        [f"{day} 04:00:00" for day in WEEK],
        [*(at(day, 9.5) for day in WEEK[:-1]), at(WEEK[-1], 15.99)],
        *(
            [midnight(day, zone).isoformat() for day in WEEK]
            for zone in ("America/Chicago", "America/Los_Angeles", "Europe/Berlin", "Asia/Tokyo")
        ),
    ],
)
def test_a_daily_bar_counts_at_its_days_close(saved, stamps):
    assert times(saved(bars(UNKNOWN, stamps))) == [at(day, 16) for day in WEEK]


def test_a_daily_bar_that_is_stamped_after_the_close_keeps_its_stamp(saved):
    stamps = [at(day, 17) for day in WEEK]
    found, skips = read(saved(bars(UNKNOWN, stamps)))
    assert ([quote[1] for quote in found], skips.warnings) == (stamps, {})


def test_prices_that_are_all_at_midnight_are_closes(saved):
    text = "date,price\n" + "".join(f"{day}T00:00:00Z,1\n" for day in WEEK)
    assert times(saved(text)) == [at(day, 16) for day in WEEK]


@pytest.mark.parametrize(
    ("header", "starts", "ends"),
    [
        (YAHOO, (13.5, 14.5, 15.5), (14.5, 15.5, 16)),
        (IBKR, (9.5, 10, 11), (10, 11, 12)),
        (IBKR, (10, 10.25, 10.5, 12), (10.25, 10.5, 10.75, 12.25)),
        (IBKR, (12, 11, 10), (11, 12, 13)),
        ("timestamp,open,close,trade_count,vwap\n", (5, 9, 13), (9, 13, 17)),
        (IBKR, (10,), (16,)),
    ],
)
def test_a_known_vendors_bar_counts_at_its_end(saved, header, starts, ends):
    assert times(saved(bars(header, on_monday(*starts)).rstrip())) == on_monday(*ends)


def test_a_stated_length_needs_no_second_bar(saved):
    meta = {"2. Symbol": "WH", "4. Interval": "5min", "6. Time Zone": "US/Eastern"}
    answer = {"Meta Data": meta, "Time Series (5min)": {"2018-06-04 09:55:00": {"4. close": "1"}}}
    assert times(saved(json.dumps(answer), "a.json")) == on_monday(10)


@pytest.mark.parametrize("zone", ["US/Eastern", "America/New_York", "GMT-0400"])
def test_a_zone_in_the_stamp(saved, zone):
    stamps = [f"20180604 {hour}:00:00 {zone}" for hour in (10, 11)]
    assert times(saved(bars(IBKR, stamps))) == on_monday(11, 12)


def test_an_unknown_vendors_bars_name_the_flag(saved):
    path = saved(bars(UNKNOWN, on_monday(10, 11)))
    found, skips = read(path)
    assert [quote[1] for quote in found] == on_monday(10, 11)
    assert "--bar-stamp" in skips.warnings["bars"][0]
    for stamp, hours in (("start", (11, 12)), ("end", (10, 11))):
        found, skips = read(path, bar_stamp=stamp)
        assert ([quote[1] for quote in found], skips.warnings) == (on_monday(*hours), {})
    assert times(saved(bars(IBKR, on_monday(10, 11))), bar_stamp="end") == on_monday(10, 11)


@pytest.mark.parametrize(
    ("days", "ends", "word"),
    [
        (MONDAYS, ["06-08", "06-15", "06-22"], "weekly"),
        (["2018-06-03", "2018-06-10"], ["06-08", "06-15"], "weekly"),
        (["2018-06-01", *MONDAYS], ["06-01", "06-08", "06-15", "06-22"], "weekly"),
        ([*MONDAYS, "2018-06-20"], ["06-08", "06-15", "06-20"], "weekly"),
        (
            ["2018-05-21", "2018-05-29", *MONDAYS[:2]],
            ["05-25", "06-01", "06-08", "06-15"],
            "weekly",
        ),
        (["2018-06-01", "2018-07-02", "2018-08-01"], ["06-29", "07-31", "08-31"], "monthly"),
        (["2018-06-01", "2018-07-01", "2018-07-19"], ["06-29", "07-19"], "monthly"),
        (["2018-01-01", "2018-04-01", "2018-07-01"], ["03-30", "06-29", "09-28"], "quarterly"),
    ],
)
def test_longer_bars(saved, days, ends, word):
    found, skips = read(saved(bars(YAHOO, days)))
    assert [quote[1] for quote in found] == [at(f"2018-{end}", 16) for end in ends]
    assert word in skips.warnings["bars"][0]
    with pytest.raises(UnderlierError, match=f"{word}.*--bar-stamp"):
        read(saved(bars(UNKNOWN, days)))
    assert times(saved(bars(UNKNOWN, days)), bar_stamp="end") == [at(day, 16) for day in days]


@pytest.mark.parametrize(
    "days",
    [
        ["2018-06-01", "2018-06-08", "2018-06-15", "2018-06-22"],
        ["2018-06-29", "2018-07-31", "2018-08-31"],
        ["2018-06-01", "2018-06-04", "2018-06-13"],
        ["2018-06-01", "2018-07-02"],
    ],
)
def test_sparse_closes_of_their_own_dates_are_left_alone(saved, days):
    found, skips = read(saved(bars(YAHOO, days)))
    assert ([quote[1] for quote in found], skips.warnings) == ([at(d, 16) for d in days], {})


def test_databentos_day_ends_at_midnight_utc(saved):
    text = "ts_event,rtype,instrument_id,close,symbol\n2018-06-04T00:00:00Z,35,1,61.4,WH\n"
    assert times(saved(text)) == on_monday(20)


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("Date,Close\n2018-06-01,58.812374\n", "look adjusted"),
        ("Date,WH\n2018-06-01,58.812374114990234\n", "look adjusted"),
        ("Date,Close,High,Low,Open,Volume\n2018-06-01,58.81,1,1,1,1\n", "auto_adjust=False"),
        ('{"adjusted":true,"results":[{"t":1527825600000,"o":1,"c":1}]}', "adjusted=false"),
    ],
)
def test_closes_that_look_restated_are_told(saved, text, why):
    assert why in read(saved(text))[1].warnings["restated"][0]


def test_yahoos_closes_from_before_a_split_that_it_lists_are_not_used(saved):
    rows = "2021-09-08,197.25,1,0\n2023-01-23,4.80,1,0.013333\n2023-01-24,4.90,1,0\n"
    found, skips = read(saved("Date,Close,Adj Close,Stock Splits\n" + rows))
    assert [quote[2] for quote in found] == ["4.80", "4.90"]
    assert "split of 2023-01-23" in skips.examples["restated"][0]


@pytest.fixture
def splits():
    """WH has been a leg since June 1st, and has a 1-for-10 split on the 6th."""
    split = {"kinds": ["reverse_split"], "previous_root": "WH", "memo": 7}
    book = [
        terms("WYND1", date(2018, 6, 1), {"WYND": "1", "WH": "1"}),
        terms("WH1", date(2018, 6, 6), {"WH": "0.1"}, **split),
    ]
    return splits_in(Archive(book))


@pytest.mark.parametrize(
    ("header", "closes", "used", "warned"),
    [
        ("Close", {"06-05": 61, "06-06": 600}, 2, False),
        ("Close", {"06-05": 610, "06-06": 600}, 1, False),
        ("Close", {"06-04": 610, "06-05": 600}, 2, True),
        ("Close", {"06-06": 610, "06-07": 600}, 2, False),
        ("Close", {"05-01": 610, "05-02": 600}, 2, False),
        ("PRC", {"06-04": 61, "06-05": 60}, 2, False),
    ],
)
def test_a_split_in_the_book(saved, splits, header, closes, used, warned):
    text = f"Date,{header}\n" + "".join(f"2018-{day},{price}\n" for day, price in closes.items())
    found, skips = read(saved(text), splits=splits)
    assert (len(found), skips.counts["restated"]) == (used, 2 - used)
    assert ("split of 2018-06-06 (in memo 7)" in str(skips.warnings)) == warned
