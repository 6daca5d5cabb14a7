"""What is new in one of OCC's lists, so that the rest is not stored again."""

from underlier.book.indexes.reports import Reports
from underlier.book.vendor import change_notices
from underlier.model.news import News


class SeenListItems:
    """What is already stored of OCC's report, memo index and RSS, and of a vendor's answers."""

    def __init__(self) -> None:
        self._reports = Reports()
        self._answers = Reports()
        # The input that first brought each notice.
        self._first_input: dict[str, str] = {}

    def add(self, news: News) -> None:
        """Remember these items. Call it once they are stored."""
        if news.report:
            self._reports.add(news.report)
        if news.vendor:
            self._answers.add(news.vendor)
        for notice in news.notices:
            self._first_input.setdefault(notice.id, news.memo_id)

    def has_all(self, news: News) -> bool:
        """Whether every item of this news is already stored."""
        if news.vendor:
            return news.vendor.id in self._answers
        has_report = news.report is None or news.report.id in self._reports
        return has_report and all(notice.id in self._first_input for notice in news.notices)

    def only_new(self, news: News) -> News:
        """The news without notices that other inputs brought, and with its report as changes.

        An input that comes again is cut as before, so either copy will do.
        """
        if answer := news.vendor:
            notices = tuple(change_notices(self._answers, answer))
            changes = self._answers.as_changes(answer)
            return news.model_copy(update={"notices": notices, "vendor": changes})
        own = (n for n in news.notices if self._first_input.get(n.id, news.memo_id) == news.memo_id)
        report = news.report and self._reports.as_changes(news.report)
        return news.model_copy(update={"notices": tuple(own), "report": report})
