"""The commands that need no broker."""

import json

import pytest

from tests.support import in_process, json_lines, underlier
from underlier.samples import memo_paths

SAMPLES = memo_paths()[0].parent
HLT = ["HLT=58.00", "HGV=25.85", "PK=29.90"]
WYND = ["WYND=48.71", "WH=61.40"]


def price(root, memos, quotes, *more, **options):
    given = [word for quote in quotes for word in ("--quote", quote)]
    return in_process("price", root, "--memos", memos, *given, *more, **options)


@pytest.mark.parametrize("memos", ["samples", "real"])
@pytest.mark.parametrize(
    ("root", "quotes", "expected", "terms"),
    [
        ("WYND1", WYND, "110.11", "final"),
        ("WYN2D", WYND, "110.11", "final"),
        ("VAC1", ["VAC=118.28"], "34.2662", "provisional"),
        ("HLT1", HLT, "27.898314", "provisional"),
        ("HLT2D", HLT, "27.8983314", "provisional"),
        ("WCC1", ["WCC=32.18", "WCC PR A=26.40"], "97.3668", "final"),
        ("FIS1", ["FIS=133.25"], "134.749275", "anticipated"),
        ("WP2D", ["FIS=133.25"], "134.749275", "anticipated"),
    ],
)
def test_real_closes_give_the_exact_price(request, memos, root, quotes, expected, terms):
    folder = SAMPLES if memos == "samples" else request.getfixturevalue("shared") / "memos"
    [found] = json_lines(price(root, folder, quotes, "--json"))
    assert (found["price"], found["terms"]) == (expected, terms)


def test_a_dated_price_uses_that_days_terms():
    quotes = ["WCC=32.18", "WCC PR A=26.40"]
    [found] = json_lines(price("WCC1", SAMPLES, quotes, "--as-of", "2020-07-02", "--json"))
    assert (found["price"], found["terms"]) == ("97.313386", "provisional")


@pytest.mark.parametrize(
    ("root", "quotes", "more", "words"),
    [
        ("HLT1", ["HLT=58", "PK=29.9"], [], "waiting for HGV"),
        ("NOPE1", [], [], "NOPE1"),
        ("VAC1", ["VAC"], [], "is not SYM=PRICE"),
        ("VAC1", ["VAC=-1"], [], "is negative"),
        ("VAC1", ["VAC=118.28"], ["--as-of", "2018-09-03"], "2018-09-03"),
    ],
)
def test_no_price_is_one_line_that_says_why(root, quotes, more, words):
    [line] = price(root, SAMPLES, quotes, *more, status=1).stderr.splitlines()
    assert words in line


def test_parse_gives_a_line_for_each_file_and_strict_sets_the_status(tmp_path):
    (tmp_path / "noise.txt").write_bytes(bytes(range(9)) * 40)
    lines = json_lines(underlier("parse", SAMPLES, tmp_path / "noise.txt", "--json"))
    assert [line["outcome"] for line in lines] == ["accepted"] * 5 + ["rejected"]
    assert lines[-1]["problems"][0].keys() >= {"code", "message"}
    underlier("parse", tmp_path / "noise.txt", "--strict", status=3)
    assert "absent.txt" in underlier("parse", tmp_path / "absent.txt", status=1).stderr


def test_terms_answers_for_a_day_and_for_what_was_known():
    def ask(*more, **options):
        return in_process("terms", "WCC1", "--memos", SAMPLES, "--json", *more, **options)

    def rows(*more):
        return [(row["effective_date"], row["standing"]) for row in json_lines(ask(*more))]

    assert rows() == [("2020-07-07", "in force")]
    assert rows("--as-of", "2020-07-01") == [("2020-06-22", "in force")]
    assert rows("--history") == [("2020-06-22", "past"), ("2020-07-07", "in force")]
    unknown = ask("--as-of", "2020-07-01", "--known-on", "2020-07-01", status=1)
    assert "no terms for WCC1" in unknown.stderr


def test_terms_follows_a_root_to_its_later_name():
    found = json_lines(underlier("terms", "ILG", "--memos", SAMPLES, "--json"))
    assert [row["root"] for row in found] == ["VAC1"]


def test_reconcile_sorts_roots_by_how_they_stand(tmp_path):
    rows = [
        "VAC1 OSTK USD EU 02 01 VAC 16 CNS 100 0.000000",
        "VAC1 OSTK USD EU 02 02 USD 100 MON 0 14.750000",
        "WYND1 OSTK USD EU 02 01 WYND 100 CNS 45 0.000000",
        "WYND1 OSTK USD EU 02 02 WH 50 CNS 55 0.000000",
        "NEW1 OSTK USD EU 01 01 NEW 10 CNS 100 0.000000",
    ]
    report = tmp_path / "report.txt"
    report.write_text("".join(f"0706 {row} 20260102 00000000\n" for row in rows))
    found = json_lines(underlier("reconcile", report, "--memos", SAMPLES, "--json", status=3))
    assert {row["root"]: row["result"] for row in found} == {
        "VAC1": "agrees",
        "WYND1": "differs",
        "NEW1": "missing",
        "HLT1": "unlisted",
        "WCC1": "unlisted",
    }


def test_reconcile_reads_occs_own_report(shared):
    report = shared / "occ" / "special-settlements-sample.txt"
    done = underlier("reconcile", report, "--memos", SAMPLES, "--json", status=3)
    listed = {row["root"]: row["report"] for row in map(json.loads, done.stdout.splitlines())}
    assert (listed["ACET1"], listed["ADVM"]) == ("6 ACET + $0.19", "$356.00")
