"""Where terms that no memo gives came from: the values of `source`, and the words for them."""

from operator import not_
from typing import Annotated

from pydantic import Field

FROM_REPORT = "report"
FROM_VENDOR = "alpaca"
FROM_BOTH = "report+alpaca"
FROM_USER = "user"

SOURCE_WORDS = {
    FROM_REPORT: "OCC's report",
    FROM_VENDOR: "Alpaca",
    FROM_BOTH: "OCC's report and Alpaca",
    FROM_USER: "the given deliverable",
}

TermsSource = Annotated[
    str,
    Field(
        exclude_if=not_,
        description="Where terms that no memo gives came from: " + ", ".join(SOURCE_WORDS),
    ),
]


def status_words(status: str, source: str) -> str:
    """The terms' status for people, as in "final" or "indicative, from OCC's report"."""
    if not source:
        return status
    word = "indicative" if status == "anticipated" else status
    return f"{word}, from {SOURCE_WORDS.get(source, source)}"
