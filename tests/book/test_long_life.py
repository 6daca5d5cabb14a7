"""A book of many years: roots that are long gone, and readings kept small."""

from tests.book.papers import SPIN_OFF, book_of, report
from tests.builders import at
from tests.support import in_process, json_lines
from underlier.parser import parse_memo

OTHER = {"FIR1": {"FIR": 50}}
REPORTS = [
    report("2021-03-05", {"OAK1": {"OAK": 100, "ELM": 25}, "ASH1": {"ASH": 7}, **OTHER}),
    *(report(day, OTHER) for day in ("2021-04-01", "2021-04-30", "2021-05-03")),
]


def test_a_root_is_long_gone_after_30_days_of_whole_reports_without_it():
    book = book_of(SPIN_OFF, *REPORTS)
    assert book.long_gone(at("2021-05-02")) == set()
    assert book.long_gone(at("2021-05-04")) == {"OAK1", "ASH1"}
    cut = book_of(SPIN_OFF, *REPORTS[:-1], report("2021-05-03", OTHER, total=False))
    assert cut.long_gone(at("2022-01-01")) == set()


def test_lists_for_people_leave_it_out_unless_asked(tmp_path):
    for number, paper in enumerate([SPIN_OFF, *REPORTS]):
        (tmp_path / f"{number}.txt").write_text(paper)
    for command in (["terms"], ["review", "doubts"]):
        command += ["--memos", tmp_path]
        shown = in_process(*command)
        assert "FIR1" in shown.stdout
        assert "OAK1" not in shown.stdout
        assert "2 long gone from OCC's report. --all shows them" in shown.stderr
        assert "OAK1" in in_process(*command, "--all").stdout
        assert "OAK1" in [row["root"] for row in json_lines(in_process(*command, "--json"))]


def test_a_reading_comes_back_whole():
    reading = parse_memo(SPIN_OFF)
    readings = book_of(reading).readings
    assert readings[reading.memo.id].encode() == reading.encode()
    assert readings.summaries[reading.memo.id].text == ""
