"""`changes` on memos: which changes a period has, and which of them touch a file."""

import json
from datetime import date

import pytest

from tests.book.papers import SPIN_OFF, book_of, index, memo, notice, report, shares
from tests.builders import at, held, terms
from tests.support import in_process, json_lines
from underlier.changes.message import Message
from underlier.changes.selection import select
from underlier.changes.tracker import ChangeTracker, changes_since
from underlier.model.decision import Decision
from underlier.samples import memo_paths
from underlier.sources.positions.reader import read_positions

SAMPLES = memo_paths()[0].parent
ELM_SPLITS = memo(
    81100, "2021-04-01", "Elmway Corporation - Reverse Split", "ELM", "2021-04-05",
    [shares(10, "ELM")], new="ELM1",
)  # fmt: skip
OAK_FOLLOWS = memo(
    81101, "2021-04-07", "Adjusted Oakway Corporation - Further Adjustment", "OAK1", "2021-04-05",
    [shares(100, "OAK"), shares(2, "ELM")],
)  # fmt: skip


def listed(papers, since, until):
    facts = book_of(*papers).facts()
    return changes_since(facts, date.fromisoformat(since), None, at(until, 12))


def brief(changes):
    return [f"{change.day:%m-%d} {change.root} {change.label}" for change in changes]


def test_terms_are_upcoming_until_their_day_and_then_new():
    assert brief(listed([SPIN_OFF], "2021-02-01", "2021-02-26")) == ["02-22 OAK1 upcoming"]
    assert brief(listed([SPIN_OFF], "2021-02-25", "2021-02-26")) == ["02-22 OAK1 upcoming"]
    [new] = listed([SPIN_OFF], "2021-02-01", "2021-03-01")
    assert (new.kind, new.day, new.previous_root) == ("new", date(2021, 3, 1), "OAK")
    assert new.message == "delivers 100 OAK + 25 ELM from 2021-03-01 (final, was OAK, memo 81000)"
    assert listed([SPIN_OFF], "2021-03-01", "2021-03-09") == [new]
    assert listed([SPIN_OFF], "2021-03-02", "2021-03-09") == []


def test_a_doubt_that_came_and_went_is_listed_both_times():
    changes = listed([SPIN_OFF, ELM_SPLITS, OAK_FOLLOWS], "2021-04-01", "2021-04-30")
    assert brief(changes) == [
        "04-05 ELM1 new",
        "04-05 OAK1 doubt-raised leg-changed",
        "04-07 OAK1 changed",
        "04-07 OAK1 doubt-settled leg-changed",
    ]
    assert changes[2].message.endswith("Before: 100 OAK + 25 ELM")


def test_time_alone_raises_a_doubt():
    assert brief(listed([SPIN_OFF], "2024-01-01", "2024-12-31")) == [
        "06-02 OAK1 doubt-raised old-terms"
    ]


def test_a_renamed_root_is_retired_and_a_repeated_memo_is_no_change():
    first = terms("NEW1", "2020-01-06", {"NEW": "0.5"}, memo=1)
    again = terms("NEW1", "2020-01-06", {"NEW": "0.5"}, memo=2, dated="2020-01-09")
    renamed = terms("NEW2", "2020-02-03", {"NEW": "0.5"}, memo=3, previous_root="NEW1")
    changes = listed([first, again, renamed], "2020-01-07", "2020-03-01")
    assert brief(changes) == ["02-03 NEW1 retired", "02-03 NEW2 new"]
    assert changes[0].message == "became NEW2 on 2020-02-03 (memo 3)"


def test_an_adjustment_that_is_put_off_is_called_off():
    prose = "OAK options will not be adjusted on March 1, 2021."
    put_off = notice(81010, "2021-02-25", "Oakway - Distribution Postponed", "OAK", prose)
    assert brief(listed([SPIN_OFF, put_off], "2021-02-23", "2021-03-09")) == [
        "02-25 OAK1 called-off"
    ]


def test_a_held_memo_and_the_end_of_its_hold():
    dismissal = Decision(action="dismiss", memo_id="m", who="desk", why="x", ts=at("2020-01-06"))
    assert brief(listed([held("m", "OAK1", number=7), dismissal], "2020-01-01", "2020-01-09")) == [
        "01-02 OAK1 held",
        "01-06 OAK1 hold-ended",
    ]


def test_reports_change_a_root_only_when_they_differ():
    reports = [
        report("2021-03-01", {"ASH1": {"ASH": 10}, "FIR1": {"FIR": 20}}),
        report("2021-03-02", {"ASH1": {"ASH": 10}, "FIR1": {"FIR": 20}}),
        report("2021-03-03", {"ASH1": {"ASH": 5}}),
    ]
    changes = listed(reports, "2021-03-02", "2021-03-09")
    assert brief(changes) == [
        "03-03 ASH1 changed",
        "03-03 ASH1 doubt-raised report-only",
        "03-03 FIR1 retired",
    ]
    assert not any("anticipated" in change.message for change in changes)


def test_a_fact_that_arrives_after_its_own_date_is_not_lost():
    tracker = ChangeTracker([], at("2021-06-01"))
    assert brief(tracker.advance(book_of(SPIN_OFF).facts(), at("2021-06-02"))) == ["06-01 OAK1 new"]


def test_a_report_of_a_thousand_roots_is_one_short_message_that_names_them_all():
    roots = {
        f"{a}{b}{c}1": {"ASH": 10} for a in "ABCDEFGHIJ" for b in "KLMNOPQRST" for c in "ABCDEFGHIJ"
    }
    papers = [report("2021-03-02", roots), held("m", "OAK1", number=7)]
    message = Message.of(listed(papers, "2020-01-01", "2021-03-03"))
    assert message.title == "Underlier: 1 held, 1,000 new, 1,000 doubt-raised"
    assert "OAK1 held: memo 7 waits for review" in message.body
    assert all(root in message.body for root in roots) and len(message.body) < 15_000


def test_a_subject_stays_one_line_of_text():
    title = "Oakway - Merger \x1b[2J @everyone Adjusted Option Symbol: OAK1"
    reading = held("m", "OAK1")
    subject = {"memo": reading.memo.model_copy(update={"subject": f"a\nb {title}"})}
    papers = [reading.model_copy(update=subject), index((81200, "2021-05-03", "", title))]
    body = Message.of(listed(papers, "2020-01-01", "2021-06-01")).body
    assert "(a b Oakway - Merger " in body and "\x1b" not in body and "@everyone" not in body


def test_positions_keep_what_touches_them(tmp_path):
    file = tmp_path / "held.csv"
    file.write_text(
        "Account,Symbol,Quantity\n"
        "IRA,WYN180720C00110000,-2\n"
        "IRA,WYN180518C00110000,1\n"
        "Cash,WYN,200\n"
        "Cash,ILG270115C00030000,1\n"
        "Cash,AAPL,5\n"
    )
    period = "--since", "2018-05-01", "--until", "2018-12-31", "--memos", SAMPLES
    changes = json_lines(in_process("changes", *period, "--positions", file, "--json"))
    [new] = [change for change in changes if change["root"] == "WYND1"]
    assert (new["accounts"], [row["row"] for row in new["rows"]]) == (["IRA", "Cash"], [2, 4])
    assert "VAC1" not in json.dumps(changes)
    assert "IRA: row 2; Cash: row 4" in in_process("changes", *period, "--positions", file).stdout


def test_a_deliverable_in_brackets_is_listed_under_its_own_root(tmp_path):
    file = tmp_path / "held.csv"
    file.write_text("Instrument,Qty,Days\nWYND,,\n100 (WH 100) 20 JUL 18 110 CALL,-5,49\n")
    period = "--since", "2018-05-01", "--until", "2018-12-31", "--memos", SAMPLES
    [change] = json_lines(in_process("changes", *period, "--positions", file, "--json"))
    assert change["rows"][0]["symbol"] == "WYND1180720C00110000"


def test_an_event_of_a_leg_touches_the_contracts_that_deliver_it():
    book, days = book_of(SPIN_OFF, ELM_SPLITS), (date(2021, 4, 1), date(2021, 4, 2))
    positions = read_positions(b"Symbol,Quantity\nOAK1210618C00030000,1\nOAK,5\n", "the file")
    [change] = select(changes_since(book.facts(), *days, 0), positions, book, *days)
    assert (change.root, change.kind, change.holders()) == ("ELM1", "upcoming", "row 2")


@pytest.mark.parametrize(
    ("flags", "why"),
    [
        (["--since", "2100-01-01"], "is after today"),
        (["--since", "2020-01-02", "--until", "2020-01-01"], "is after 2020-01-01"),
        (["--follow"], "takes no --memos"),
        (["--positions", "missing.csv"], "missing.csv"),
        (["--notify", "nothing://user:hunter2@[host"], "URL 1 is not understood"),
    ],
)
def test_bad_input(flags, why):
    done = in_process("changes", "--memos", SAMPLES, *flags, status=1)
    assert why in done.stderr and "hunter2" not in done.stderr
