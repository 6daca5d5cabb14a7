"""Doubts on an ordinary contract: OCC's index says that it was adjusted, and we lack the memo."""

from datetime import date

from underlier.book.events import memo_words
from underlier.contracts.cached_book import CachedBook
from underlier.contracts.holding import Holding, earliest_listing_date
from underlier.contracts.ordinary import is_ordinary
from underlier.model.doubt import DoubtEvidence
from underlier.model.symbols import stock_of
from underlier.model.times import NEVER, day_end, day_start


def missing_memo_evidence(
    book: CachedBook, holding: Holding, day: date, held_on: date | None
) -> list[DoubtEvidence]:
    """The memos that we lack and that may have adjusted this ordinary contract by `day`.

    One takes the value away if the contract was held before it, or if the stock's symbol ended with
    it. Otherwise the contract may be one of the ordinary ones that were listed afterwards.
    """
    root, terms = holding.contract.root, holding.terms
    notices = book.missing_memos(root, day)
    if not notices or terms.source or not (is_ordinary(terms) or book.entry(terms).standard):
        return []
    since = day_end(held_on) if held_on else day_start(earliest_listing_date(holding.contract))
    since = max(since, day_end(terms.effective_date) if terms.effective_date else 0)
    evidence = []
    # One with no date only anticipates the event, so a later one with a date says all.
    last_dated = max((n.memo_ts for n in notices if n.start != NEVER), default=-1)
    for notice in (n for n in notices if n.start != NEVER or n.memo_ts > last_dated):
        is_dated = notice.start != NEVER
        moment = notice.start if is_dated else notice.memo_ts
        if root in notice.new_roots or not since < moment <= day_end(day):
            continue
        new_stocks = {stock_of(new) for new in notice.new_roots}
        symbol_ended = stock_of(root) not in new_stocks if new_stocks else "merger" in notice.kinds
        memo, when = memo_words(notice), f" on {notice.day}" if notice.day else ""
        change = f"became {' or '.join(notice.new_roots)}" if new_stocks else "was adjusted"
        message = f"{root} {change}{when} ({notice.event}), and we lack {memo}: send it"
        if not held_on:
            message += ", or give the day on which the contract had this symbol"
        withholds = is_dated and bool(held_on or symbol_ended)
        evidence.append(DoubtEvidence.of("memo-missing", memo, message, withholds))
    return evidence
