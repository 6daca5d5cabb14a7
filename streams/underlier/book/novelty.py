"""What is new in one of OCC's lists, so that the rest is not stored again."""

from underlier.book.reports import Reports
from underlier.model.news import News


class Novelty:
    def __init__(self) -> None:
        self._reports = Reports()
        # The input that first brought each notice.
        self._first: dict[str, str] = {}

    def note(self, news: News) -> None:
        """Call once it is on record."""
        if news.report:
            self._reports.add(news.report)
        for notice in news.notices:
            self._first.setdefault(notice.id, news.memo_id)

    def has(self, news: News) -> bool:
        known = news.report is None or news.report.id in self._reports
        return known and all(notice.id in self._first for notice in news.notices)

    def cut(self, news: News) -> News:
        """An input that comes again is cut as before, so either copy will do."""
        own = (n for n in news.notices if self._first.get(n.id, news.memo_id) == news.memo_id)
        report = news.report and self._reports.as_changes(news.report)
        return news.model_copy(update={"notices": tuple(own), "report": report})
