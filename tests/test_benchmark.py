"""The benchmark's checks can fail, and its harness runs. Nothing here is timed."""

import json
from decimal import localcontext

import pytest
from aiokafka.record.memory_records import MemoryRecords

from benchmarks.market import calm, tap
from benchmarks.market.contenders import CONTENDERS
from benchmarks.market.feed import batches_of
from benchmarks.market.ledger import BenchmarkError, Ledger, stamped
from benchmarks.market.parts.latency import delays_ms
from benchmarks.market.peers import rules
from benchmarks.market.report.tables import report
from benchmarks.market.results import Results
from benchmarks.market.trial import start_trial
from benchmarks.market.workload import LOADS, Market


def small_market():
    return Market(1, symbols=100, roots=20, length=6000)


@pytest.fixture
def market():
    return small_market()


def recorded(market, load):
    return [quote for block in market.recording(load) for quote in block.quotes]


@pytest.mark.parametrize("load", LOADS)
def test_a_load_is_seeded_and_touches_its_share_of_roots(market, load):
    quotes, legs = recorded(market, load), {leg for root in market.roots for leg in root.legs}
    assert sum(quote.symbol in legs for quote in quotes) == LOADS[load].touching * len(quotes)
    assert quotes == recorded(small_market(), load)


def test_the_tape_has_nine_books_to_a_trade_and_a_few_barred_trades(market):
    quotes = recorded(market, "tape")
    trades = [quote for quote in quotes if not quote.book]
    assert len(trades) / len(quotes) == pytest.approx(0.1, abs=0.01)
    assert 0.05 < sum(not trade.last for trade in trades) / len(trades) < 0.15
    assert all(b'"last"' not in quote.template for quote in quotes if quote.book)


def test_a_batch_that_is_played_again_has_new_times_and_a_sound_checksum(market):
    for play in Ledger(market).take("tape", 13_000):
        sent = []
        for raw in batches_of(play).values():
            batch = MemoryRecords(bytes(raw)).next_batch()
            assert batch.validate_crc()
            sent += [(record.key, record.value) for record in batch]
        assert sorted(sent) == sorted((q.key, q.value(ts)) for ts, q in stamped([play]))


@pytest.mark.parametrize("load", LOADS)
def test_the_ledger_accepts_the_peers_prices_and_no_others(market, tmp_path, load):
    file = tmp_path / "book.jsonl"
    file.write_bytes(b"\n".join(terms.encode() for terms in market.adjustments))
    ledger, states, last, written = Ledger(market), {}, {}, 0
    with localcontext():
        book = rules.Book(file)
        # In short stretches, so that some end on a wide book or a barred trade.
        for quotes in (0, *range(100, 4000, 200), 13_000):
            for ts, quote in stamped(ledger.take(load, quotes) or ledger.opening()):
                tick = quote.key in book.roots_of and rules.read_quote(quote.value(ts))
                for root in book.roots_of[quote.key] if tick else ():
                    state = states.setdefault(root, [0, {}])
                    assert rules.advance(state, tick)
                    last[root], written = rules.price(book.terms[root], state), written + 1
            ledger.check_prices(last)
    ledger.check_count(written)
    for change in ({"price": "0.01"}, {"doubts": [{"code": "old-terms", "message": "Old."}]}):
        wrong = json.dumps(json.loads(last[root]) | change).encode()
        with pytest.raises(BenchmarkError, match="1 roots are wrong"):
            ledger.check_prices(last | {root: wrong})
    with pytest.raises(BenchmarkError, match="prices were written"):
        ledger.check_count(written - 1)


def test_latency_runs_from_when_a_quote_was_due(market):
    quotes = stamped(Ledger(market).take("dense", 1))
    arrivals = [(5.25, root, b"") for root in quotes[0][1].roots]
    assert delays_ms(quotes, 5.0, arrivals, True) == [250.0] * len(arrivals)
    assert delays_ms(quotes, 5.0, arrivals[1:], True) is None


@pytest.mark.parametrize("name", ["underlier", "twin", "limit", "faust"])
def test_a_contender_writes_every_price_that_it_owes(kafka, market, name, monkeypatch):
    # So short that the tap must go further back to find each root's last price.
    monkeypatch.setattr(tap, "_FIRST_STRIDE", 30)
    contender = CONTENDERS[name]
    with start_trial(kafka.address, contender, market) as trial:
        trial.open_market()
        for load in LOADS if contender.real_prices else ["dense"]:
            stretch = trial.backlog(load, 1500)
            trial.check()
            assert stretch.prices == sum(len(q.roots) for q in recorded(market, load)[:1500])


@pytest.mark.parametrize(("tries", "kept"), [(1, ("first", 0.5)), (3, ("second", 0))])
def test_a_try_that_the_host_disturbed_is_repeated(monkeypatch, tries, kept):
    ticks = iter([[0, 0], [50, 50], [50, 50], [150, 50]])
    monkeypatch.setattr(calm, "_ticks", ticks.__next__)
    monkeypatch.setattr(calm, "_PAUSE_SECONDS", 0)
    assert calm.when_calm(iter(["first", "second"]).__next__, tries, print) == kept


def test_the_report_names_a_miss_and_a_disturbed_measurement():
    results = Results()
    backlog = {"quotes": 10, "peak_mb": 300, "fifths_mb": [100] * 5}
    results.add("backlog", "underlier", {"dense": backlog, "stolen": 0.2}, "Here.")
    said = report(results)
    assert "backlog of Underlier (20%)" in said
    assert "300 MB, +0.0%: **missed**" in said


def test_runs_merge_in_one_file_and_are_judged_against_kafka_streams(tmp_path):
    def figures(rate, cpu):
        rest = dict.fromkeys(("peak_mb", "quotes", "prices_a_quote", "price_bytes"), 1)
        return {"tape": {"rate": [rate], "cpu": [cpu], **rest}}

    one, other = Results(tmp_path / "figures.json"), Results(tmp_path / "figures.json")
    one.add("throughput", "underlier", figures(900, 1), "Here.")
    other.add("throughput", "kafka_streams", figures(1000, 2.5), "Here.")
    assert other.ratios()["tape"] == {"kafka_streams": 0.9, "kafka_streams_cpu": 2.5}
    assert "2.50 ×: met" in report(other)
    assert "0.90 ×: **missed**" in report(other)
