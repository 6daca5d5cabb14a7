"""Mending a book that an older parser wrote."""

import asyncio

from tests.support import flags, json_lines, underlier, worker
from underlier.book.archive import Archive
from underlier.kafka.admin import ensure_topics
from underlier.kafka.readings import publish_reading
from underlier.kafka.writer import open_writer
from underlier.model.adjustment import Formula
from underlier.model.decision import Decision
from underlier.model.memo import Problem
from underlier.parser import parse_memo
from underlier.replay.reparse import ReparseComparison, reparse_stored_memos
from underlier.samples import memo_paths

ILG, WYNDHAM = (
    next(path for path in memo_paths() if name in path.name).read_bytes()
    for name in ("ilg", "wyndham")
)


def without_the_cash(reading):
    formula = Formula(legs={"VAC": "0.165"}, cash="0", source="printed")
    wrong = tuple(terms.changed(formula=formula) for terms in reading.adjustments)
    return reading.model_copy(update={"adjustments": wrong})


def not_understood(reading):
    problems = (Problem(code="unknown-wording", message="not understood"),)
    return reading.model_copy(update={"outcome": "review", "adjustments": (), "problems": problems})


def test_corrections_are_shown_then_published_and_the_live_book_takes_them(local, plain):
    async def as_an_older_release():
        await ensure_topics(local)
        plain.send("memos", ILG, WYNDHAM)
        ilg, wyndham = [reading async for reading in reparse_stored_memos(local)]
        async with open_writer(local) as writer:
            for reading in (without_the_cash(ilg), not_understood(wyndham)):
                await publish_reading(writer, local.topics, reading)

    asyncio.run(as_an_older_release())
    with worker(local, "--role", "pricer"):
        for symbol in ("VAC", "WYND", "WH"):
            plain.quote(symbol, "100")
        plain.expect("VAC1", price="16.5")

        shown = underlier("reparse", *flags(local))
        assert "VAC1 differs in formula" in shown.stdout
        assert "review -> accepted" in shown.stdout
        assert "2 would change" in shown.stderr
        assert plain.read("decisions") == []

        ilg, wyndham = json_lines(underlier("reparse", "--publish", "--json", *flags(local)))
        assert [ilg[side][0]["formula"]["cash"] for side in ("removed", "added")] == ["0", "14.75"]
        assert (wyndham["was"], wyndham["outcome"]) == ("review", "accepted")
        plain.expect("VAC1", price="31.25", conflict=None)
        plain.expect("WYND1", price="200", held=None)

    assert "0 would change" in underlier("reparse", *flags(local)).stderr
    # The quotes came before the correction, and are priced by it all the same.
    replayed = json_lines(underlier("replay", "--root", "VAC1", "--format", "jsonl", *flags(local)))
    assert [price["price"] for price in replayed if price["price"]] == ["31.25"]


def mend(book, reading, now):
    comparison = ReparseComparison(book, [reading])
    [change] = comparison.changes()
    reading, decisions = comparison.records(change, now)
    for fact in (reading, *decisions):
        book.add(fact)


def test_terms_that_one_release_withdrew_can_come_back_with_the_next():
    right = parse_memo(ILG)
    book = Archive([right])
    mend(book, without_the_cash(right), now=2 * 10**12)
    assert book.in_force("VAC1", 2 * 10**12).formula.cash == 0
    mend(book, right, now=2 * 10**12 + 1)
    assert book.in_force("VAC1", 2 * 10**12).formula == right.adjustments[0].formula
    assert ReparseComparison(book, [right]).changes() == []


def test_a_memo_that_is_now_held_loses_its_terms():
    book = Archive([parse_memo(ILG)])
    mend(book, not_understood(parse_memo(ILG)), now=2 * 10**12)
    assert book.in_force("VAC1", 2 * 10**12) is None
    assert len(book.held()) == 1


def test_a_persons_decision_is_left_alone():
    reading = parse_memo(ILG)
    decision = Decision(action="dismiss", memo_id=reading.memo.id, who="desk", why="void", ts=1)
    [change] = ReparseComparison(Archive([not_understood(reading), decision]), [reading]).changes()
    assert change.left_alone == "desk has decided on this memo"
