from datetime import date, datetime

import pytest

from underlier.model import calendar
from underlier.model.times import NEW_YORK, millis


def at(text):
    return millis(datetime.fromisoformat(text).replace(tzinfo=NEW_YORK))


@pytest.mark.parametrize(
    ("moment", "closed_for", "extended", "opens"),
    [
        ("2025-07-02 09:29", "the night", True, "2025-07-02 09:30"),
        ("2025-07-02 09:30", None, True, "2025-07-03 09:30"),
        ("2025-07-02 16:00", "the night", True, "2025-07-03 09:30"),
        ("2025-07-02 20:00", "the night", False, "2025-07-03 09:30"),
        ("2025-07-03 13:00", "the night", True, "2025-07-07 09:30"),
        ("2025-07-03 17:00", "the night", False, "2025-07-07 09:30"),
        ("2025-07-04 12:00", "Independence Day", False, "2025-07-07 09:30"),
        ("2025-03-08 12:00", "the weekend", False, "2025-03-10 09:30"),
        ("2025-04-18 12:00", "Good Friday", False, "2025-04-21 09:30"),
    ],
)
def test_the_market_keeps_its_hours(moment, closed_for, extended, opens):
    assert calendar.closed_for(at(moment)) == closed_for
    assert calendar.is_open(at(moment)) == (closed_for is None)
    assert calendar.is_open(at(moment), extended=True) == extended
    assert calendar.next_open(at(moment)) == at(opens)


def test_the_previous_business_day_skips_weekends_and_holidays():
    assert calendar.previous_business_day(date(2025, 1, 21)) == date(2025, 1, 17)
