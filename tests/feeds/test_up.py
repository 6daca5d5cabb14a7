"""The README's one command, and its twin for a deployment, against local servers."""

import os
from itertools import product
from string import ascii_uppercase

import pytest

from tests.feeds.mocks.alpaca import Alpaca
from tests.feeds.rig import only
from tests.sources.publisher import Publisher, report_of
from tests.support import Process, flags, http_get, now, underlier, worker
from underlier.brokers.local import free_port
from underlier.model.calendar import previous_business_day
from underlier.model.times import in_new_york
from underlier.samples import memo_paths

STOCKS = ["Q" + "".join(letters) for letters in product(ascii_uppercase, repeat=2)][:250]


@pytest.fixture
def occ(monkeypatch):
    """Has yesterday's report, of 250 roots and 500 rows."""
    day = f"{previous_business_day(in_new_york(now()).date()):%Y%m%d}"
    roots = {f"{stock}1": {stock: 6, "WH": 50} for stock in STOCKS}
    with Publisher() as site:
        site.pages[f"/ess-reports?reportDate={day}"] = report_of(roots, day)
        site.announce()
        monkeypatch.setenv("UNDERLIER_OCC_REPORT_URL", f"{site.address}/ess-reports")
        monkeypatch.setenv("UNDERLIER_OCC_RSS_URL", f"{site.address}/rss")
        yield site


@only(Alpaca)
def test_one_command_goes_from_an_empty_broker_to_a_full_board(
    mock, occ, local, plain, monkeypatch
):
    monkeypatch.setenv("UNDERLIER_FEED_URL", mock.url)
    mock.remember(mock.trade("WH", "60", now()), *(mock.trade(s, "8", now()) for s in STOCKS))
    up = Process("up", "--occ", "--feed", "alpaca", "--port", 0, *flags(local))

    def board():
        latest = {price["root"]: price for price in plain.read("prices.indicative")}
        return [price["price"] for price in latest.values()]

    try:
        up.wait_for(lambda: "Ready" in up.output())
        up.wait_for(lambda: board() == ["30.48"] * len(STOCKS))
        assert plain.latest("QAA1", "prices.indicative")["doubts"][0]["code"] == "report-only"
        mock.publish(mock.trade("WH", "62", now(), number=2))
        up.wait_for(lambda: board() == ["31.48"] * len(STOCKS))
    finally:
        assert up.stop() == 0, up.output()
    assert "Alpaca streams 30 of the book's 251 legs. These are polled: QBD, " in up.output()


@only(Alpaca)
def test_a_wrong_key_stops_up(mock, local):
    env = os.environ | {"APCA_API_SECRET_KEY": "mistyped"}
    arguments = "up", "--feed", "alpaca", "--url", mock.url, "--port", 0, *flags(local)
    lines = underlier(*arguments, env=env, status=1).stderr.splitlines()
    [line] = [line for line in lines if line.startswith("underlier:")]
    assert "auth failed" in line
    [line] = underlier(*arguments, env=env | {"APCA_API_KEY_ID": ""}, status=1).stderr.splitlines()
    assert "set APCA_API_KEY_ID" in line


def test_occ_sends_the_report_the_subjects_and_the_folder(occ, local, plain, tmp_path):
    folder, port = tmp_path / "memos", free_port()
    folder.mkdir()
    occ.announce_memos({99001: "Qaa Inc. - Further Adjustment - Reverse Split Option Symbol: QAA1"})

    def doubts():
        return {d["code"] for d in plain.latest("QAA1", "prices.indicative").get("doubts", ())}

    with worker(local):
        arguments = "--memo-folder", folder, "--every", 0.2, "--port", port
        follower = Process("occ", *arguments, *flags(local))
        try:
            follower.wait_for(lambda: doubts() >= {"report-only", "memo-missing"})
            assert "memo 99001" in follower.output() and f"into {folder}" in follower.output()
            follower.wait_for(lambda: http_get(f"http://127.0.0.1:{port}/readyz")[0] == 200)
            (folder / "saved.txt").write_bytes(memo_paths()[1].read_bytes())
            plain.expect("WYND1", state="waiting")
        finally:
            assert follower.stop() == 0, follower.output()
    assert [path for path, _ in occ.requests if path.startswith("/memo")] == []
