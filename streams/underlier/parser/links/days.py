"""Dates as memos, their subjects and OCC's index write them."""

import re
from datetime import date

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
DAY = (
    rf"(?:(?:MON|TUES|WEDNES|THURS|FRI|SATUR|SUN)DAY,? )?(?:(?:{'|'.join(_MONTHS)})[A-Z]{{0,6}}"
    r"\.?[ -]\d\d?(?:ST|ND|RD|TH)?(?:, ?| |-)\d{4}|\d\d?[/-]\d\d?[/-](?:\d{4}|\d\d)"
    r"|\d{4}-\d\d-\d\d|\d\d?-[A-Z]{3}-(?:\d{4}|\d\d))(?!\d)"
)
_DAY = re.compile(DAY)


def day_in(words: str) -> date | None:
    """The first date in words of capitals."""
    if not (found := _DAY.search(words)):
        return None
    figures = [int(figure) for figure in re.findall(r"\d+", found[0])]
    if len(figures) == 2:
        months = [at for at, name in enumerate(_MONTHS, 1) if re.search(rf"\b{name}", found[0])]
        figures = [months[0] if months else 0, *figures]
    month, day, year = (*figures[1:], figures[0]) if figures[0] > 31 else figures
    year += 2000 * (year < 100)
    try:
        return date(year, month, day) if 1970 <= year < 2199 else None
    except ValueError:
        return None
