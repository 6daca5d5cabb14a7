"""Doubts, lists and wrapped memos through real workers on Apache Kafka."""

import base64
import json
from datetime import date, timedelta
from functools import partial
from itertools import product

import underlier as library
from tests.book.papers import SPIN_OFF, report
from tests.support import eventually, flags, json_lines, now, underlier, worker
from underlier.parser import parse_memo

CHAINS = (
    "leg-splits-untold",
    "firm-split-called-off",
    "rights-expire-untold",
    "leg-special-dividend",
)
COMPARED = ("price", "state", "terms", "adjustment_id", "rev", "doubts")


def test_chains_give_the_same_records_live_and_a_doubt_can_be_settled(
    shared, local, plain, tmp_path
):
    folders = [shared / "chains" / name / "memos" for name in CHAINS]
    symbols, ts = ("KVR", "NLDV", "ZNTA", "FNMI", "FNMI RT", "HRLF"), now()
    quotes = tmp_path / "quotes.jsonl"
    quotes.write_text("\n".join(json.dumps({"symbol": s, "ts": ts, "last": "10"}) for s in symbols))

    def shows(root, topic, expected):
        plain.send("quotes", *({"symbol": symbol, "last": "10"} for symbol in symbols))
        latest = plain.latest(root, topic)
        return all(latest.get(name) == value for name, value in expected.items())

    with worker(local):
        plain.send("memos", *(path.read_bytes() for folder in folders for path in folder.iterdir()))
        for topic, roots in (
            ("prices", {"KVR1", "ZNTA1", "FNMI1", "FNMI2", "HRLF1", "HRLF2"}),
            ("prices.indicative", {"KVR1", "FNMI2", "HRLF2"}),
        ):
            prices = library.replay_prices(
                folders, quotes, start=date(2021, 1, 1), roots=roots, indicative=topic != "prices"
            )
            replayed = {price.root: json.loads(price.encode()) for price in prices}
            assert replayed.keys() == roots
            for root, record in replayed.items():
                expected = {name: record[name] or None for name in COMPARED}
                if record["state"] == "retired":
                    del expected["rev"]  # A memo that changes only `rev` shows in the next price.
                eventually(partial(shows, root, topic, expected))
        doubted = plain.expect("KVR1", price=None)
        plain.expect("KVR1", "prices.indicative", price="20")

        assert "leg-changed" in underlier("review", *flags(local)).stdout
        underlier("review", "dismiss", "KVR1", "--why", "another class", *flags(local))
        assert plain.expect("KVR1", price="12.5", doubts=None)["rev"] > doubted["rev"]
        plain.expect("KVR1", "prices.indicative", state="retired")


def test_a_report_fills_an_empty_board_and_the_first_release_reads_the_result(
    local, plain, released
):
    stocks = ["".join(letters) for letters in product("ABCDE", "FGHJK", "LMNPQRSTVW")]
    roots = {f"{stock}1": {stock: 10, "USD": 5} for stock in stocks}
    for stock in stocks[:20]:
        roots[f"{stock}1"][stocks[-1]] = 10
    assert (len(roots), sum(map(len, roots.values()))) == (250, 520)
    days = [str(date.today() - timedelta(back)) for back in (3, 2)]

    def priced(topic):
        latest = {price["root"]: price for price in plain.read(topic)}
        return {root: price for root, price in latest.items() if price["price"]}

    with worker(local):
        plain.send("memos", *(report(day, roots) for day in [*days, *days]))
        plain.send("quotes", *({"symbol": stock, "last": "8"} for stock in stocks))
        eventually(lambda: len(priced("prices.indicative")) == 250)
        last = priced("prices.indicative")[f"{stocks[-1]}1"]
        assert (last["price"], last["doubts"][0]["code"]) == ("0.85", "report-only")
        assert not priced("prices")
        eventually(lambda: len(plain.read("outcomes")) == 4)
        assert [len(news["report"]["roots"]) for news in plain.read("news")] == [250, 0]
        assert plain.read("adjustments") == plain.read("review") == []

        underlier("review", "confirm", "--all", "--why", "our first day", *flags(local))
        eventually(lambda: len(priced("prices")) == 250 and not priced("prices.indicative"))

    assert underlier("review", "--json", *flags(local), program=released).stdout == ""
    assert len(json_lines(underlier("terms", "--json", *flags(local), program=released))) == 250
    assert "0 would change" in underlier("reparse", *flags(local)).stderr


def test_reparse_gives_links_to_what_the_first_release_stored(shared, local, plain, released):
    with worker(local, program=released):
        folder = shared / "chains" / "firm-split-called-off" / "memos"
        plain.send("memos", *(path.read_bytes() for path in folder.iterdir()))
        plain.quote("ZNTA", "5")
        plain.expect("ZNTA1", price="0.5")
        eventually(lambda: len(plain.read("outcomes")) == 2)
    assert json_lines(underlier("terms", "ZNTA1", "--json", *flags(local)))[0]["status"] == "final"
    with worker(local, "--role", "pricer"):
        assert "1 corrected" in underlier("reparse", "--publish", *flags(local)).stderr
        plain.expect("ZNTA1", state="retired")


def test_memos_are_read_within_a_frame_or_a_wrapper(local, plain):
    frame, encoded = b"\0\0\0\0\7", base64.b64encode(SPIN_OFF.encode()).decode()
    wrapped = [
        frame + json.dumps({"text": SPIN_OFF}).encode(),
        frame + json.dumps(SPIN_OFF).encode(),
        {"schema": {"type": "struct"}, "payload": {"text": SPIN_OFF, "source": "desk"}},
        {"schema": {"type": "string"}, "payload": SPIN_OFF},
        {"schema": {"type": "bytes"}, "payload": encoded},
    ]
    binary = [
        frame + b"\xce\x0f" + SPIN_OFF.encode(),
        frame + b"\0\x0a\xe7\x07" + SPIN_OFF.encode(),
    ]
    with worker(local, "--role", "parser"):
        plain.send("memos", *wrapped, *binary)
        outcomes = eventually(lambda: len(records := plain.read("outcomes")) == 7 and records)
        avro, protobuf = eventually(
            lambda: len(records := plain.read("dead-letters")) == 2 and records
        )
    assert {reading["memo"]["id"] for reading in outcomes[:5]} == {parse_memo(SPIN_OFF).memo.id}
    assert "Avro" in json.dumps(avro)
    assert "is Protobuf" in json.dumps(protobuf)
