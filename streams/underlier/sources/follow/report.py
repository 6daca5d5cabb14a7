"""Fetching OCC's special settlements report, which comes out on each business day's evening."""

import re
import time
from collections.abc import AsyncIterator, Callable
from datetime import date

import aiohttp
from yarl import URL

from underlier.model.calendar import is_business_day, previous_business_day
from underlier.model.times import in_new_york
from underlier.parser import MAX_BYTES
from underlier.sources.follow.fetch import (
    PermanentHttpError,
    RetryableHttpError,
    SiteClient,
    checked_url,
    parse_url,
    wait_after,
    without_login,
)
from underlier.sources.memo_files import MemoFile

REPORT_SECONDS = 3600
# An older report than this is no picture of today.
_DAYS_BACK = 5
_FIRST_RETRY = 1
# Statuses that mean that a day's report is not out yet. The site has no plainer way to say it.
_NOT_OUT = (204, 400, 404)
_has_rows = re.compile(rb"^\W{0,4}0706 ", re.MULTILINE).search
_is_whole = re.compile(rb"REPORT\s+DETAIL\s+TOTAL\s+[0-9]").search


def _today() -> date:
    return in_new_york(int(time.time() * 1000)).date()


class ReportPoller:
    """Polls for OCC's daily report. `day` is the date of the newest whole report so far.

    `problem` says what was wrong at the last poll. With `as_of`, that day stands for today.
    """

    def __init__(
        self,
        client: aiohttp.ClientSession,
        address: str,
        every: float,
        tell: Callable[[str], object],
        as_of: date | None = None,
    ) -> None:
        self._as_of = as_of
        self.problem = ""
        self._address = address
        self._site = SiteClient(client, checked_url(address), min(1, every))
        self._every = every
        self._tell = tell
        self._failures = 0
        self.day = date.min
        self.wait = every

    @property
    def is_current(self) -> bool:
        return self.day >= previous_business_day(self._as_of or _today())

    async def poll(self) -> AsyncIterator[MemoFile]:
        """The newest report, unless we have had it. `wait` is then the time to the next poll."""
        failure: tuple[URL, RetryableHttpError | PermanentHttpError] | None = None
        days = self._days_due()
        for day in days:
            url = self._url(day)
            try:
                page = await self._site.get(url, {}, MAX_BYTES)
                if page and _has_rows(page.body):
                    # A cut report is right about the roots that it has.
                    yield MemoFile(without_login(url), page.body)
                    if not _is_whole(page.body):
                        raise PermanentHttpError("is cut short")
                    self.day = day
                    break
            except (RetryableHttpError, PermanentHttpError) as error:
                status = error.status if isinstance(error, RetryableHttpError) else 0
                if status not in _NOT_OUT:
                    failure = url, error
                    # A server's error may be about this day alone. No other failure is.
                    if status < 500 or status == 503:
                        break
        self._failures = self._failures + 1 if failure else 0
        self.wait, self.problem = self._every, ""
        if failure:
            url, why = failure
            self.wait = wait_after(why, self._failures, min(_FIRST_RETRY, self._every))
            self.problem = f"{without_login(url)} {why}"
        elif not self.is_current:
            self.problem = (
                f"{without_login(self._url(days[0]))} is not OCC's report, nor is that of any "
                f"day back to {days[-1]}"
            )
        if self.problem:
            self._tell(f"{self.problem}. Trying again in {self.wait:g} s")

    def _days_due(self) -> list[date]:
        today = self._as_of or _today()
        days = [today if is_business_day(today) else previous_business_day(today)]
        while len(days) < _DAYS_BACK:
            days.append(previous_business_day(days[-1]))
        return [day for day in days if day > self.day]

    def _url(self, day: date) -> URL:
        stamp = f"{day:%Y%m%d}"
        if "{date}" in self._address:
            return parse_url(self._address.replace("{date}", stamp))
        return parse_url(self._address).update_query(reportDate=stamp)
