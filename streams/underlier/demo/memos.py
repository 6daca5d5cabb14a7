"""The sample memos, with their dates moved so that each takes effect on the latest trading day.

At their own dates they would all be years old, and rightly in doubt for that.
"""

import re
from datetime import date, datetime, timedelta
from typing import NamedTuple

from underlier.model.adjustment import Adjustment
from underlier.model.calendar import is_business_day
from underlier.parser import parse_memo
from underlier.samples import memo_paths

# In the order of their arrival: part of the sample's file name, and what happened.
_EVENTS = {
    "wyndham": "Wyndham spins off its hotels",
    "ilg": "Marriott Vacations buys ILG for shares and cash",
    "hilton": "Hilton spins off two companies and reverse splits",
    "anixter": "what WESCO pays for Anixter is settled",
    "worldpay": "FIS is expected to buy Worldpay",
}
_DATE_FORMATS = {r"\b[A-Za-z]+ \d\d?, \d{4}\b": "%B %d, %Y", r"\b\d\d?/\d\d?/\d\d\b": "%m/%d/%y"}


class DemoMemo(NamedTuple):
    """A sample's text, its event in words, and the terms that it gives the options."""

    text: str
    event: str
    terms: Adjustment


def demo_memos(today: date) -> list[DemoMemo]:
    while not is_business_day(today):
        today -= timedelta(days=1)
    memos = []
    for name, event in _EVENTS.items():
        text = next(path for path in memo_paths() if name in path.name).read_text()
        terms = _option_terms(text)
        text = _with_dates_moved(text, today - (terms.effective_date or terms.memo_date or today))
        memos.append(DemoMemo(text, event, _option_terms(text)))
    return memos


def _option_terms(text: str) -> Adjustment:
    """The terms that the memo sets, and not those that it recalls."""
    adjustments = parse_memo(text).adjustments
    return next(terms for terms in adjustments if terms.product == "option" and not terms.recited)


def _with_dates_moved(text: str, by: timedelta) -> str:
    for pattern, form in _DATE_FORMATS.items():

        def moved(match: re.Match[str], form: str = form) -> str:
            return f"{datetime.strptime(match[0], form) + by:{form}}"

        text = re.sub(pattern, moved, text)
    return text
