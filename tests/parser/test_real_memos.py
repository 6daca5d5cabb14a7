"""The real memos in ../shared, and the samples that restate five of them."""

import csv
import json
import re
import runpy
from datetime import date
from decimal import Decimal

import pytest

from tests.parser.cases import errors, line
from underlier.parser import parse_memo
from underlier.samples import memo_paths

COMPLETE = ["40397", "43142", "43592", "worldpay-2019-07-10", "47265"]


@pytest.fixture
def read(shared):
    return lambda name: parse_memo((shared / "memos" / f"{name}.txt").read_bytes())


def test_every_labelled_memo_is_right(shared, read):
    judge = runpy.run_path(str(shared / "check-memos"))["judge"]
    expected = json.loads((shared / "memos" / "expected.json").read_text())
    verdicts = {
        name: judge(want, json.loads(read(name.removesuffix(".txt")).encode()))
        for name, want in expected.items()
    }
    assert verdicts == dict.fromkeys(expected, ("right", ""))


def test_the_wider_wordings_are_right_and_few_are_held(shared):
    judge = runpy.run_path(str(shared / "check-memos"))["judge"]
    folder = shared / "memos-more"
    verdicts = {
        name: judge(want, json.loads(parse_memo((folder / name).read_bytes()).encode()))[0]
        for name, want in json.loads((folder / "expected.json").read_text()).items()
    }
    assert {name: verdict for name, verdict in verdicts.items() if verdict != "right"} == {
        "rebuilt-49526.txt": "held",  # Its number of shares is not known yet.
        "written-note-adds-cash.txt": "held",
    }


def test_recited_terms_date_from_the_last_adjustment(shared):
    reading = parse_memo((shared / "memos-more" / "rebuilt-49903.txt").read_bytes())
    assert [a.effective_date for a in reading.adjustments if a.recited] == [date(2021, 12, 30)]


@pytest.mark.parametrize(
    ("number", "kind"), [(49990, "merger"), (50134, "redemption"), (50931, "liquidation")]
)
def test_a_first_adjustment_is_not_a_further_one(shared, number, kind):
    reading = parse_memo((shared / "memos-more" / f"rebuilt-{number}.txt").read_bytes())
    assert [a.kinds for a in reading.adjustments] == [("acceleration", kind)]


def test_unlabelled_fragments_are_held_with_their_roots(read):
    assert (read("48757").outcome, read("48757").memo.roots) == ("review", ("TPCO",))
    assert read("31352").outcome == "review"
    assert set(read("31352").memo.roots) == {"SHLD", "SHLD1", "SHLD2"}


def test_a_spin_off_in_full(read):
    reading = read("43142")
    assert (reading.memo.number, reading.memo.date) == (43142, date(2018, 5, 31))
    assert reading.memo.revision == "UPDATE - REVISED CUSIP"
    assert reading.memo.company == "Wyndham Worldwide Corporation"
    assert len(reading.adjustments) == 2
    for terms in reading.adjustments:
        assert terms.revised and not terms.delayed_settlement
        assert [(i.symbol, i.quantity, i.cusip, i.allocation) for i in terms.deliverable] == [
            ("WYND", 100, "98310W108", 40),
            ("WH", 100, "98311A105", 60),
        ]


def test_a_mixed_merger_in_full(read):
    (terms,) = read("43592").adjustments
    stock, fraction, cash = terms.deliverable
    assert (stock.symbol, stock.quantity, stock.cusip) == ("VAC", 16, "57164Y107")
    assert (fraction.type, fraction.quantity) == ("cash_in_lieu", Decimal("0.5"))
    assert str(cash.amount) == "1475.00"
    assert terms.delayed_settlement and terms.kinds == ("merger",)


def test_a_settlement_recites_the_terms_it_replaces(read):
    reading = read("47265")
    before, after = reading.adjustments
    assert (before.recited, before.effective_date) == (True, date(2020, 6, 22))
    assert (after.recited, after.kinds, after.delayed_settlement) == (False, ("settlement",), False)
    assert [item.cusip for item in after.deliverable[:2]] == ["95082P105", "95082P303"]
    assert {"cash-in-lieu", "cash-total", "worked-example"} <= {c.code for c in reading.checks}


def test_columns_out_of_order_still_give_the_allocation(read):
    terms = read("29968").adjustments[0]
    assert [(item.symbol, item.allocation) for item in terms.deliverable] == [
        ("EXPE", 50),
        ("TRIP", 50),
    ]


def test_evidence_points_at_the_words(read):
    reading = read("43592")
    cited = {(e.field, reading.text[e.start : e.end]) for e in reading.evidence}
    assert {
        ("memo_number", "#43592"),
        ("memo_date", "AUGUST 31, 2018"),
        ("effective_date", "September 4, 2018"),
        ("root", "ILG becomes VAC1"),
        ("deliverable", "Cash in lieu of 0.5 fractional VAC shares"),
        ("deliverable", "$1,475.00 Cash ($14.75 x 100)"),
        ("cusip", "57164Y107"),
        ("formula", "VAC1 = 0.165 (VAC) + 14.75"),
    } <= cited


@pytest.mark.parametrize(("name", "path"), list(zip(COMPLETE, memo_paths(), strict=True)))
def test_a_sample_restates_its_memo_in_other_words(read, name, path):
    real, sample = read(name), parse_memo(path.read_bytes())

    def facts(reading):
        return [
            (
                line(a),
                a.memo_number,
                a.memo_date,
                a.revised,
                a.recited,
                a.delayed_settlement,
                [item.model_dump(exclude={"name"}) for item in a.deliverable],
            )
            for a in reading.adjustments
        ]

    def sentences(reading):
        prose = re.findall(r"[A-Za-z][a-z ,]{45,}", " ".join(reading.text.split()))
        return set(prose)

    assert facts(sample) == facts(real)
    assert "sample shipped with Underlier" in sample.text
    assert not sentences(sample) & sentences(real)


def test_the_header_reader_handles_real_subjects(shared):
    with (shared / "occ" / "memo-index.csv").open(encoding="utf-8-sig") as file:
        subjects = [row[3] for row in list(csv.reader(file))[1:]]
    faults = []
    for subject in subjects:
        reading = parse_memo(f"#50000 DATE: MAY 1, 2020 SUBJECT: {subject}\n\nDISCLAIMER")
        capitals = subject.upper()
        notice = re.search(r"FLEX POSITION|\d{4} EXPIRATION|EX BY EX|TENDER|PRICING CON", capitals)
        listed = re.split(r"S.MBOLS?:|SYMBOL (?=\d)", capitals.partition("*")[0])[1:]
        words = re.findall(r"\b\d?[A-Z]+\d?[A-Z]?\b(?!:)", " ".join(listed))
        roots = {w for w in words if not re.fullmatch(NOT_ROOTS, w)}
        if (
            reading.outcome != ("ignored" if notice else "review")
            or "internal-error" in errors(reading)
            or set(reading.memo.roots) != roots
            or bool(reading.memo.revision) != bool(re.search(REVISED, capitals))
        ):
            faults.append((subject, reading.outcome, reading.memo.roots, reading.memo.revision))
    assert len(subjects) == 1250
    assert faults == []


NOT_ROOTS = (
    "NEW|OPTIONS?|FUTURES|ADJUSTED|REMAIN(S|ED)|BECOMES|BECAME|TO|BE|DETERMINED|EX|NOT|EFFECTIVE"
    "|UPDATE|FLEX|SYMBOL|ADDED"
)
REVISED = r"(?<!WEEKLY )UPDATE|CORRECTION\b|REVISED"
