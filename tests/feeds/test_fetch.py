"""`--fetch`, against local servers."""

import json

import pytest

import underlier
from tests.book.papers import contract, report
from tests.client.test_docstrings import run_examples
from tests.feeds.mocks.alpaca import Alpaca
from tests.feeds.rig import only
from tests.sources.publisher import Publisher
from tests.support import in_process, json_lines, now
from underlier.model.calendar import previous_business_day
from underlier.model.times import day_of

pytestmark = only(Alpaca)
CALL = "GME1991218C00003000"
ROOTS = {"GME1": {"GME": 100, "GMEWS": 10}, "ODD1": {"ODD": 150}, "PND": {"USD": None}}


@pytest.fixture
def occ(mock, monkeypatch, tmp_path):
    day = previous_business_day(day_of(now()))
    mock.contracts = [
        contract("GME1", {"GME": 100, "GME.WS": 10}),
        contract("ODD1", {"ODD": 150}, 150),
    ]
    prices = {"GME": "25", "GME.WS": "3", "ODD": "40", "AAPL": "200"}
    mock.remember(*(mock.trade(symbol, price, now()) for symbol, price in prices.items()))
    monkeypatch.setattr("underlier.feeds.reference.fetch._PAUSE", 0.01)
    with Publisher() as site:
        site.pages[f"/ess-reports?reportDate={day:%Y%m%d}"] = report(str(day), ROOTS).encode()
        monkeypatch.setenv("UNDERLIER_OCC_REPORT_URL", f"{site.address}/ess-reports")
        monkeypatch.setenv("UNDERLIER_REFERENCE_URL", mock.rest_url)
        monkeypatch.setenv("UNDERLIER_FEED_REST_URL", mock.rest_url)
        monkeypatch.setenv("UNDERLIER_CACHE_DIR", str(tmp_path / "cache"))
        yield site


def explained(symbol=CALL):
    done = in_process("explain", symbol, "--fetch", "--json")
    return json.loads(done.stdout), done.stderr


def test_one_command_explains_a_contract_and_keeps_the_days_answers(mock, occ):
    shown = in_process("explain", CALL, "--fetch").stdout
    assert "(final terms, from OCC's report and Alpaca)" in shown
    assert "delivers 100 GME and 10 GME WS" in shown and "$2,230.00 of intrinsic value" in shown
    asked = len(occ.requests), len(mock.asked_at)
    mock.remember(mock.trade("GME", "26", now()))
    facts, _ = explained()
    assert (facts["underlying_price"], facts["source"]) == ("26.3", "report+alpaca")
    assert (len(occ.requests), len(mock.asked_at)) == asked
    mock.rest_faults = [(500, {})]
    facts, told = explained()
    assert facts["underlying_price"] == "26.3" and "fetched earlier today" in told


def test_terms_price_and_value_fetch_too(mock, occ, tmp_path):
    [price] = json_lines(in_process("price", "ODD1", "--fetch", "--json"))
    assert (price["price"], price["terms"], price["source"]) == ("40", "final", "report+alpaca")
    terms = {row["root"]: row for row in json_lines(in_process("terms", "--fetch", "--json"))}
    assert (terms["ODD1"]["multiplier"], terms["ODD1"]["standing"]) == ("150", "in force")
    shown = in_process("terms", "--fetch").stdout
    assert "anticipated" not in shown and "an unknown amount" in shown
    file = tmp_path / "positions.csv"
    file.write_text(f"symbol,quantity\n{CALL},2\nAAPL991218C00190000,1\nPND991218P00020000,1\n")
    rows = json_lines(in_process("value", file, "--fetch", "--json", "--quote", "GME=30"))
    assert [row["intrinsic_value"] for row in rows] == ["5460", "1000", None]


def test_a_book_is_fetched_in_python(mock, occ):
    run_examples(underlier.Book.fetch)
    book, prices = underlier.Book.fetch("gme1"), {"GME": 25, "GME.WS": 3}
    root = book.explain_root("GME1", prices)
    assert (root.source, str(root.underlying_price)) == ("report+alpaca", "25.3")
    assert book.explain(CALL, prices, delivers="100 GME + $5").intrinsic_value == 2205


def test_nothing_is_asked_without_the_flag(mock, occ):
    told = in_process("explain", CALL, status=1).stderr
    assert "--fetch" in told and "--delivers" in told
    assert occ.requests == mock.requests == []


def test_with_no_key_the_report_alone_is_indicative(mock, occ, monkeypatch):
    for name, _ in mock.variables:
        monkeypatch.delenv(name)
    done = in_process("explain", CALL, "--fetch", "--quote", "GME=25", "--quote", "GMEWS=3")
    assert "(indicative terms, from OCC's report)" in done.stdout and "25.3" in done.stdout
    assert "anticipated" not in done.stdout and "APCA_API_KEY_ID" in done.stderr
    assert mock.requests == []
    pending = in_process("explain", "PND991218P00020000", "--fetch").stdout
    assert "still unknown" in pending and "intrinsic" not in pending


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ((403, '{"message": "forbidden."}'), "check APCA_API_KEY_ID"),
        ((429, ""), "429"),
        ((200, '{"option_contracts": [], "next_page_token": null}'), "page is empty"),
        ((200, '{"option_contracts": [{"root_symbol": "GM'), "cut short"),
        ((200, '{"contracts": []}'), "option_contracts"),
        ((200, '{"option_contracts": [{"root_symbol": "GME1"}]}'), "multiplier is missing"),
    ],
)
def test_a_bad_answer_is_told_and_neither_used_nor_kept(mock, occ, fault, words):
    mock.contracts_fault = fault
    facts, told = explained()
    assert words in told
    assert (facts["terms"], facts["source"]) == ("anticipated", "report")
    mock.contracts_fault = None
    assert explained()[0]["terms"] == "final"


def test_without_occ_alpaca_alone_is_indicative(mock, occ):
    occ.pages.clear()
    facts, told = explained("GME1")
    assert "No report from OCC" in told
    assert (facts["underlying_price"], facts["doubts"][0]["code"]) == ("25.3", "vendor-only")


def test_a_deliverable_in_brackets_has_its_own_root_fetched(mock, occ, tmp_path):
    file = tmp_path / "positions.csv"
    file.write_text("Instrument,Qty,Days\nGME,,\n100 (GME/WS 10) 18 DEC 99 3 CALL,2,9\n")
    [row] = (r for r in json_lines(in_process("value", file, "--fetch", "--json")) if r["quantity"])
    assert (row["root"], row["problem"]) == ("GME1", None)
