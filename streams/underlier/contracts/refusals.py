"""Why the book has no terms for a contract, and what to ask instead."""

from datetime import date

from underlier.contracts.cached_book import CachedBook
from underlier.model.osi import Contract
from underlier.model.times import day_end, in_new_york


def why_no_terms(book: CachedBook, given: Contract, day: date, held_on: date | None) -> str:
    root = given.root
    if lacked := book.book.missing_memo_hint(root, day_end(day)):
        return f"no accepted memo gives terms for the {given}{lacked}"
    steps = book.timeline(root)
    if coming := next((step for step in steps if step.start > day_end(day)), None):
        start = in_new_york(coming.start).date()
        when = f"expires on {day}" if day == given.expiration else f"is asked about as of {day}"
        if coming.entry.root == root and coming.entry.previous_root:
            return f"{given} {when}, but the first known terms of {root} are from {start}"
        never = "never" if day == given.expiration else "not yet"
        return f"{given} {when}, before the adjustment of {start}, so it was {never} adjusted"
    if steps:
        last = in_new_york(steps[-1].start).date()
        if held_on and held_on < last:
            return f"no memo gives the terms that {root} had on {held_on}"
        listed = f"was held on {held_on}, after" if held_on else "expires too late to predate"
        return f"{given} {listed} the last adjustment of {root}, on {last}: no memo applies to it"
    if held := [reading.memo for reading in book.held_memos if root in reading.memo.roots]:
        return f"memo {held[0].number or held[0].id} names {root}, but it is held for review"
    if any(standing == "anticipated" for _, standing in book.history(root, day)):
        return f"{root} has only anticipated terms, which were not in force on {day}"
    asked = f"the {given}, expiration {given.expiration}"
    return f"no accepted memo gives terms for {root} ({asked}){book.delivery_hint(root, day)}"
