"""Alpaca's terms in a running system, against local servers."""

import json
import os
import subprocess
from bisect import bisect_left
from itertools import product
from string import ascii_uppercase

from tests.book.papers import answer, contract, report
from tests.builders import at
from tests.feeds.mocks.alpaca import Alpaca
from tests.feeds.rig import only
from tests.sources.publisher import Publisher
from tests.support import Process, eventually, flags, http_get, now, quiet_port, underlier, worker
from underlier.book.book import TermsBook
from underlier.book.seen_list_items import SeenListItems
from underlier.model.calendar import previous_business_day
from underlier.model.times import day_of
from underlier.parser import parse_memo
from underlier.samples import memo_paths

STOCKS = ["Q" + "".join(letters) for letters in product(ascii_uppercase, repeat=3)][:1000]
RATE = 1200
# Of each fifty roots, one is of each of these kinds, and the rest agree. A kind has what the report
# and Alpaca add to 6 shares, and then the firm price at 8 a share, or the doubts.
KINDS = {
    0: ({"WHWS": 50}, {"WH.WS": 50}, "30.48"),
    1: ({"USD": 8.18}, {"USD": "8.18"}, "0.5618"),
    2: ({"USD": 8.18}, {"USD": "8.19"}, ["report-only", "vendor-differs"]),
    3: ({"USD": None}, {"USD": None}, ["report-only", "amount-pending"]),
    4: ({}, None, ["report-only"]),
}
ODD_SPLIT, NAMED_OTHERWISE = 5, 6


@only(Alpaca)
def test_a_thousand_roots_are_firm_with_no_memo(mock, local, plain, monkeypatch, tmp_path):
    reported, expected = {}, {}
    for number, stock in enumerate(STOCKS):
        root, kind = f"{stock}1", number % 50
        ours, theirs, outcome = KINDS.get(kind, ({}, {}, "0.48"))
        count, expected[root] = (150, "8") if kind == ODD_SPLIT else (6, outcome)
        reported[root] = {stock: count} | ours
        mock.contracts += [contract(stock, {stock: 100})] * 3
        if theirs is not None:
            listed = contract(root, {stock: count} | theirs, max(count, 100))
            mock.contracts += [
                listed | {"underlying_symbol": "WH"} if kind == NAMED_OTHERWISE else listed
            ]
    mock.remember(mock.trade("WH.WS", "60", now()), *(mock.trade(s, "8", now()) for s in STOCKS))

    def board():
        latest = {price["root"]: price for price in plain.read("prices")}
        return {
            r: p["price"] or [d["code"] for d in p.get("doubts", ())] for r, p in latest.items()
        }

    with Publisher() as site:
        day = previous_business_day(day_of(now()))
        site.pages[f"/report?reportDate={day:%Y%m%d}"] = report(str(day), reported).encode()
        site.announce()
        variables = {
            "OCC_REPORT_URL": f"{site.address}/report",
            "OCC_RSS_URL": f"{site.address}/rss",
            "FEED_URL": mock.url,
            "REFERENCE_URL": mock.rest_url,
            "REFERENCE_RATE": str(RATE),
            "MEMO_FOLDER": str(tmp_path),
        }
        for name, value in variables.items():
            monkeypatch.setenv(f"UNDERLIER_{name}", value)
        up = Process("up", "--occ", "--feed", "alpaca", "--port", 0, *flags(local))
        try:
            up.wait_for(lambda: "Alpaca lists 980 of the book's 1,000 roots" in up.output())
            up.wait_for(lambda: board() == expected)
        finally:
            assert up.stop() == 0, up.output()
    firm = plain.latest("QAAA1")
    assert (firm["terms"], firm["source"]) == ("final", "report+alpaca")
    assert firm["legs"] == {"QAAA": "8", "WH WS": "60"} and "doubts" not in firm
    assert plain.latest("QAAA1", "prices.indicative")["state"] == "retired"
    # 20 requests of 50 stocks, and one for each of the 40 roots that those did not show.
    times = mock.asked_at
    assert len(times) == 60
    # No second has more than its share of the rate, and the first burst.
    assert max(bisect_left(times, t + 1) - n for n, t in enumerate(times)) <= RATE / 60 + 7


@only(Alpaca)
def test_a_wrong_key_stops_the_command(mock, rig):
    rig.add("OAK1", "OAK")
    arguments = "reference", "--reference-url", mock.rest_url, *flags(rig.cluster)
    env = os.environ | {"APCA_API_SECRET_KEY": "mistyped"}
    told = underlier(*arguments, env=env, status=1).stderr
    assert "check APCA_API_KEY_ID" in told and "mistyped" not in told


@only(Alpaca)
def test_a_released_worker_goes_on_beside_the_command(mock, each_release, local, plain):
    mock.contracts = [contract("WYND1", {"WYND": 100, "WH": 100})]
    mock.contracts_fault = 200, '{"option_contracts": [{"root'
    port = quiet_port()
    with worker(local, program=each_release) as old:
        plain.send("memos", memo_paths()[1].read_bytes())
        plain.quote("WYND", "48.71")
        plain.quote("WH", "61.40")
        plain.expect("WYND1", price="110.11")
        arguments = "--reference-url", mock.rest_url, "--port", port, *flags(local)
        follower = Process("reference", "alpaca", *arguments)
        try:
            follower.wait_for(lambda: "cut short" in follower.output())
            mock.contracts_fault = None
            follower.wait_for(lambda: "Alpaca lists 1 of" in follower.output())
            follower.wait_for(lambda: http_get(f"http://127.0.0.1:{port}/readyz")[0] == 200)
        finally:
            assert follower.stop() == 0, follower.output()
        eventually(lambda: any(news.get("vendor") for news in plain.read("news")))
        plain.quote("WH", "62.40")
        price = plain.expect("WYND1", price="111.11")
        assert "held" not in price and old.get("/healthz")[0] == 200
        assert plain.read("dead-letters") == plain.read("review") == []
        shown = underlier("terms", "WYND1", *flags(local), program=each_release)
        assert "WYND + WH" in shown.stdout


REVS = """
import json, sys
from underlier.book.book import Book
from underlier.model.news import News

book = Book()
for line in sys.stdin:
    book.file(News.decode(line))
    terms = {root: book.outlook(root, int(sys.argv[1])) for root in book.roots()}
    print(json.dumps({r: [t.firm.rev, t.anticipated.withheld] for r, t in terms.items()}))
"""


def test_the_second_release_counts_the_same_rev_and_prices_no_pending_amount(second_release):
    """With a lower one, its prices would be hidden from subscribers once it took a root over."""
    day, moment, seen = "2021-06-01", at("2021-06-01", 23), SeenListItems()
    papers = [report(day, {"OAK1": {"OAK": 5}, "PND": {"USD": None}})]
    papers += [answer(None, contract("OAK1", {"OAK": count})) for count in (5, 5, 6)]
    book, lines, ours = TermsBook(), [], []
    for hour, paper in enumerate(papers, 10):
        seen.add(news := seen.only_new(parse_memo(paper).received(at(day, hour)).news))
        book.file(news)
        lines.append(news.encode())
        revs = {root: book.current_terms(root, moment).firm.rev for root in book.roots()}
        ours.append({root: [rev, root == "PND"] for root, rev in revs.items()})
    command = [second_release[0], "-P", "-c", REVS, str(moment)]
    said = subprocess.check_output(command, input=b"\n".join(lines))
    assert list(map(json.loads, said.splitlines())) == ours
