"""`terms`: questions to the book."""

import time
from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import Annotated

import orjson
import typer

from underlier.book.archive import Archive
from underlier.book.doubts import AMOUNT_PENDING, REPORT_ONLY
from underlier.book.vendor import VENDOR_ONLY
from underlier.cli.shared import live_flags as live
from underlier.cli.shared.books import MemosOrBroker, open_book
from underlier.cli.shared.doubts import roots_left_out
from underlier.cli.shared.fetching import Fetch, Fetching, next_steps
from underlier.cli.shared.options import GoneToo, Json, day_option, with_settings
from underlier.cli.shared.output import out, print_json, tell, tell_doubts
from underlier.cli.shared.readings import terms_table
from underlier.model.adjustment import Adjustment
from underlier.model.doubt import Doubt
from underlier.model.errors import UnderlierError
from underlier.model.source import FROM_BOTH, FROM_VENDOR
from underlier.model.times import NEVER, day_end
from underlier.settings import Settings

_MOST_DOUBTS_LISTED = 10
_TermsAndStanding = tuple[Adjustment, str]


@with_settings("Connection")
def terms(
    settings: Settings,
    root: Annotated[str | None, typer.Argument(help="Default: every root.")] = None,
    memos: MemosOrBroker = None,
    as_of: Annotated[
        date | None, day_option("--as-of", help="The terms in force on this day. Default: today.")
    ] = None,
    known_on: Annotated[
        date | None, day_option("--known-on", help="Use only what was known by this day's end.")
    ] = None,
    history: Annotated[
        bool, typer.Option("--history", help="Past, superseded and withdrawn terms too.")
    ] = False,
    gone_too: GoneToo = False,
    json: Json = False,
    fetch: Fetch = False,
    report_url: live.ReportUrl = live.OCC_REPORT_URL,
    reference_url: live.ReferenceUrl = None,
    rest_url: live.RestUrl = None,
) -> None:
    """Show what roots deliver. A root that was renamed is followed to its later names."""
    if fetch:
        fetching = Fetching(settings, report_url, reference_url, rest_url, as_of or known_on)
        book = fetching.book(memos, [root.upper()] if root else None)
    else:
        book = open_book(settings, memos)
    if known_on:
        book = book.known_at(day_end(known_on))
    day = as_of or known_on
    now = day_end(day) if day else int(time.time() * 1000)
    names = (
        _root_and_later_names(book, root.upper(), NEVER if history else now)
        if root
        else book.roots()
    )
    gone = roots_left_out(book, now, everything=bool(root or gone_too or history or json))
    names = [name for name in names if name not in gone]
    rows = {
        adjustment.id: (adjustment, standing)
        for name in names
        for adjustment, standing in _rows(book, name, now, history, dated=as_of is not None)
    }
    if not rows and root:
        when, hint = f" on {day}" if day else "", book.delivery_hint(root.upper(), now)
        if not book.timeline(root.upper()):
            hint += book.missing_memo_hint(root.upper(), now)
            hint += next_steps(root.upper(), fetched=fetch)
        raise UnderlierError(f"the book has no terms for {root.upper()}{when}{hint}")
    doubts = {name: book.doubts(name, now) for name in names}
    if json:
        for adjustment, standing in rows.values():
            fields = adjustment.model_dump(mode="json") | {"standing": standing}
            if (standing == "in force" or adjustment.source) and doubts.get(adjustment.root):
                fields["doubts"] = [doubt.model_dump() for doubt in doubts[adjustment.root]]
            if standing == "in force" and (expiry := book.expiry(adjustment.root, now)):
                fields["expiry"] = expiry
            print_json(orjson.dumps(fields))
    elif rows:
        out.print(terms_table(_for_people(*row, doubts, history) for row in rows.values()))
    elif not gone:
        tell("The book is empty.")
    counts = Counter(
        code for root_doubts in doubts.values() for code in {doubt.code for doubt in root_doubts}
    )
    if many := not root and counts.total() > _MOST_DOUBTS_LISTED:
        tally = ", ".join(f"{count:,} {code}" for code, count in counts.most_common())
        tell(f"Roots in doubt: {tally}. See `underlier review doubts`.")
    for name in names:
        tell_doubts(name, () if many else doubts[name])
        if disputed := sorted(book.in_conflict(name)):
            rivals = " and ".join(f"{key} ({book.adjustments[key].formula})" for key in disputed)
            tell(f"Memos disagree on {name}: {rivals}. `review withdraw` the wrong one by its id.")
        if expiry := book.expiry(name, now):
            ends = "is retired: its series expired" if day_end(expiry) < now else "expires early,"
            tell(f"{name} {ends} on {expiry}.")
    if root and (others := [r for r in book.roots_delivering(root.upper(), now) if r not in names]):
        tell(f"{root.upper()} is delivered by {', '.join(others)}.")
    for reading in book.held():
        if named := sorted(set(reading.memo.roots).intersection(names)):
            tell(f"Held memo {reading.memo.id} names {', '.join(named)}: see `underlier review`.")


def _for_people(
    terms: Adjustment, standing: str, doubts: dict[str, tuple[Doubt, ...]], history: bool
) -> _TermsAndStanding:
    if terms.source and any(doubt.code == AMOUNT_PENDING for doubt in doubts[terms.root]):
        return terms, AMOUNT_PENDING
    return terms, "" if standing == "in force" and not history else standing


def _root_and_later_names(book: Archive, root: str, until: int) -> list[str]:
    """The root, and each name that it has had since."""
    names = [root]
    while (steps := [step for step in book.timeline(names[-1]) if step.start <= until]) and (
        steps[-1].entry.root not in names
    ):
        names.append(steps[-1].entry.root)
    return names


def _rows(
    book: Archive, root: str, now: int, history: bool, dated: bool
) -> Iterator[_TermsAndStanding]:
    for stored, standing in book.history(root, now):
        shown = stored
        if shown.root != root and standing in ("in force", "past"):
            # The later name's own rows say whether these terms still hold.
            continue
        expiry = book.expiry(root, now) if standing == "in force" else None
        if expiry and day_end(expiry) < now:
            shown = stored.model_copy(update={"status": "retired"})
        ahead = standing in ("upcoming", "anticipated") and not dated
        if history or ahead or standing == "in force":
            yield shown, standing
    if reported := book.report_only_terms(root, now):
        standings = {FROM_BOTH: "in force", FROM_VENDOR: VENDOR_ONLY}
        yield reported, standings.get(reported.source, REPORT_ONLY)
