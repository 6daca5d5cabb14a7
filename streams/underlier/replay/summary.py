"""What a replay used, what it left out, and why a root has no price."""

from collections import Counter
from collections.abc import Iterator, Sequence

from underlier.book.archive import Archive
from underlier.model.errors import UnderlierError
from underlier.model.memo import Reading
from underlier.model.price import Price
from underlier.model.times import day_start, in_new_york
from underlier.replay.engine import Replay
from underlier.sources.quotes.skips import Skips, by_count

_MOST_LISTED = 8


def summary(run: Replay, skips: Skips, not_memos: Sequence[str]) -> Iterator[str]:
    """The lines that a replay prints when it has ended."""
    outcomes = Counter(_outcome(reading, run.archive) for reading in run.archive.readings.values())
    counts = ", ".join(f"{count:,} {outcome}" for outcome, count in sorted(outcomes.items()))
    yield f"Memos: {counts or 'none'}"
    unread = list(unread_memos(run.archive))
    yield from (f"  {line}" for line in unread[:_MOST_LISTED])
    if len(unread) > _MOST_LISTED:
        yield f"  and {len(unread) - _MOST_LISTED:,} more"
    for reading in run.archive.readings.values():
        if reading.news and reading.news.lists_roots:
            yield from (
                f"  {reading.memo.source}: {p.message}" for p in reading.problems[:_MOST_LISTED]
            )
    yield from (f"  {line}" for line in describe_non_memos(not_memos))
    quotes = run.quotes
    first, last = (in_new_york(ts).date() for ts in (quotes.first, quotes.last))
    days = f"on {first}" if first == last else f"from {first} to {last}"
    yield f"Quotes: {quotes.count:,} of {counted(len(quotes.symbols), 'symbol')}, {days}"
    yield from (f"  {line}" for line in skips.shape_lines())
    yield from skips.lines()
    if run.passed_over:
        yield f"Passed over, as setting no price: {by_count(run.passed_over)}"
    yield (
        f"Prices: {run.count - run.without_price:,} for {counted(len(run.output_roots), 'root')}"
        + f", and {counted(run.without_price, 'record')} with no price" * bool(run.without_price)
    )
    yield from _explain_missing_prices(run)


def check_quotes_used(run: Replay, used: int, skips: Skips) -> None:
    """Raise, saying why, if a finished replay could use no quote. `used` is how many reached it."""
    if run.count > run.without_price or not run.roots or used > run.passed_over.total():
        return
    dropped = (skips.examples.get(code) for code in ("restated", "closes-differ"))
    why = next(filter(None, dropped), [""])[0]
    if used:
        why = f"none may set a price ({by_count(run.passed_over)})"
    why = why or f"none is of a leg. The symbols are {_first_few(sorted(run.quotes.symbols))}"
    raise UnderlierError(f"no quote could be used: {why}")


def unread_memos(archive: Archive) -> Iterator[str]:
    """A line for each memo that is held or rejected, with the reason."""
    rejected = (r for r in archive.readings.values() if r.outcome == "rejected")
    for reading in (*archive.held(), *rejected):
        why = next((p.message for p in reading.problems if p.severity == "error"), "")
        yield f"{reading.memo.source} is {_outcome(reading, archive)}: {why}"


def describe_non_memos(names: Sequence[str]) -> Iterator[str]:
    """A line naming the files that were not read as memos, if there are any.

    One of them may be the memo that changes the answer, saved in a form that we do not read.
    """
    if names:
        yield f"Passed over, not named as text, PDF or HTML: {_first_few(names)}"


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 memo" and "1,200 memos"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _outcome(reading: Reading, archive: Archive) -> str:
    if reading.outcome != "review":
        return reading.outcome
    decided = any(d.memo_id == reading.memo.id for d in archive.decisions.values())
    return "reviewed" if decided else "held"


def _explain_missing_prices(run: Replay) -> Iterator[str]:
    latest = {root.decode(): Price.decode(value) for root, value in sorted(run.latest.items())}
    unquoted = []
    for root, price in latest.items():
        legs = ", ".join(
            f"{leg} (the quotes have {price.near[leg]}: see --symbols and --aliases)"
            if leg in price.near
            else leg
            for leg in price.waiting
        )
        if price.doubts and root in run.relevant_roots:
            code, message = price.doubts[0].code, price.doubts[0].message
            state = "has no firm price" if price.price is None else "is in doubt"
            hint = ". See --indicative" * (code == "report-only" and not run.scope.indicative)
            yield f"{root} {state}, {code}: {message}{hint}"
        if price.conflict:
            yield f"{root} has no price: memos disagree. See `underlier terms {root} --history`"
        elif price.waiting and root in run.relevant_roots:
            yield f"{root} is left waiting for {legs}"
        elif price.waiting:
            unquoted.append(f"{root} ({legs})")
    if unquoted:
        yield f"Left out, with no quotes for any leg: {_first_few(unquoted)}"

    late = {
        terms.root
        for terms in run.archive.adjustments.values()
        if terms.root in run.relevant_roots
        and terms.status != "anticipated"
        and terms.effective_date
        if max(day_start(terms.effective_date), run.start) < min(terms.known_ts, run.end)
    }
    if late and not run.scope.hindsight and not run.scope.indicative:
        roots = _first_few(sorted(late))
        yield f"Terms that became known after they began, see --hindsight: {roots}"
    without_rows = [
        root for root in sorted(run.relevant_roots - late) if root.encode() not in run.output_roots
    ]
    anticipated = [root for root in without_rows if run.archive.anticipated(root)]
    if anticipated and not run.scope.indicative:
        yield f"Terms that are only anticipated, see --indicative: {_first_few(anticipated)}"
    for root in without_rows:
        if root in run.scope.roots and (root not in anticipated or run.scope.indicative):
            yield f"{root} has no rows: {_why_no_rows(run, root, latest.get(root))}"


def _why_no_rows(run: Replay, root: str, price: Price | None) -> str:
    if price is not None:
        was = price.state if price.price is None else f"{price.price:f}"
        return f"it was {was} before this range, and nothing in the range changed that"
    if run.scope.indicative:
        return "it has no anticipated terms in this range"
    if later := [step.start for step in run.archive.timeline(root) if step.start > run.end]:
        return f"its terms start on {in_new_york(later[0]).date()}"
    return "it has no adjusted terms in this range"


def _first_few(names: Sequence[str]) -> str:
    more = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")
