"""Checks of the book and its prices."""

import time
from collections.abc import Iterator, Sequence

from underlier.book.archive import Archive
from underlier.doctor.check_result import CheckResult, abridged_list
from underlier.model.price import Price

_ADVICE = {
    "report-only": "Send their memos, run `underlier reference`, or `underlier review confirm`.",
    "vendor-only": "Send OCC's daily report (`underlier occ`), or their memos.",
    "vendor-differs": "`underlier review` shows both deliverables. Send the roots' latest memos.",
    "amount-pending": "Their cash is not fixed yet. Send OCC's memos on it.",
    "report-differs": "Send the later memos, or `underlier review confirm` the report's terms.",
    "not-listed": "Their series have probably expired. `underlier review dismiss ROOT` if not.",
    "old-terms": "Their series have probably expired. Send OCC's daily report to know.",
}


def check_roots(prices: Sequence[Price], book: Archive) -> Iterator[CheckResult]:
    now = int(time.time() * 1000)
    gone = book.long_gone(now)
    prices = [price for price in prices if price.root not in gone]
    concerns = (
        (
            [
                f"{price.root} for {' and '.join(price.waiting)}"
                for price in prices
                if price.waiting
            ],
            "waiting",
            "Add these symbols to the feed. It may have no quotes for a stock that trades OTC, as "
            "Alpaca's plans have none. Quotes from before the effective date do not count.",
        ),
        (
            [price.root for price in prices if price.state == "stale"],
            "stale",
            "Check the feed. If the legs trade rarely, or the market is shut, nothing is wrong.",
        ),
        (
            [price.root for price in prices if price.conflict],
            "memos disagree on",
            "See `underlier terms ROOT --history --json`, and `review withdraw` the wrong terms.",
        ),
        (
            [str(reading.memo.number or reading.memo.id) for reading in book.held()],
            "memos held",
            "Decide on them with `underlier review`.",
        ),
    )
    for names, what, advice in concerns:
        if names:
            yield CheckResult("warning", "roots", f"{what}: {abridged_list(names)}", advice)
    doubted: dict[str, list[str]] = {}
    for root, doubts in book.doubts_by_root(now).items():
        for code in {doubt.code for doubt in doubts if root not in gone}:
            doubted.setdefault(code, []).append(root)
    for code, roots in sorted(doubted.items()):
        advice = _ADVICE.get(code, "`underlier review` names the memo to send.")
        yield CheckResult("warning", "roots", f"in doubt, {code}: {abridged_list(roots)}", advice)
    if not book.roots():
        yield CheckResult(
            "warning", "roots", "the book is empty", "Run `underlier send memos PATH`."
        )
    else:
        live = sum(price.state == "live" for price in prices)
        yield CheckResult("ok", "roots", f"{live} of {len(prices)} are live")
