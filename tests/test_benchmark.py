"""The benchmark's checks can fail, and its harness runs. Nothing here is timed."""

import json
from decimal import localcontext

import numpy as np
import pytest
from aiokafka.record.memory_records import MemoryRecords

from benchmarks.market import calm, tap
from benchmarks.market.contenders import CONTENDERS
from benchmarks.market.feed import batches_of
from benchmarks.market.intervals import Estimate, estimate, is_within, tally
from benchmarks.market.ledger import BenchmarkError, Ledger, stamped
from benchmarks.market.parts import latency
from benchmarks.market.parts.latency import delays_ms, measure_latency, turns
from benchmarks.market.peers import rules
from benchmarks.market.plan import QUICK
from benchmarks.market.report.publish import BEGIN, END, publish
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
    assert delays_ms(quotes, 5.0, arrivals, True, lead_in=0.1) == []


def test_contenders_take_turns_and_each_round_starts_with_another():
    assert "".join(turns({"a": 3, "b": 3, "c": 1})) == "abc" + "ba" + "ab"


def test_a_percentile_is_of_the_pooled_delays():
    runs = [np.random.default_rng(n).lognormal(n / 4, 1, 1000 * (n + 1)) for n in range(5)]
    for share in (0.5, 0.99):
        value, low, high = estimate([tally(run) for run in runs], share)
        assert value == pytest.approx(np.quantile(np.concatenate(runs), share), rel=0.005)
        assert low < value < high


def test_one_stall_gives_no_verdict_however_many_prices_it_delays():
    def p99(*runs):
        return estimate([tally(run) for run in runs], 0.99)

    calm_run, stalled = [5] * 100_000, [5] * 80_000 + [400] * 20_000
    peer = p99(*[[10] * 100_000] * 5)
    once = p99(*[calm_run] * 4, stalled)
    assert once.value == pytest.approx(400, rel=0.005)
    assert is_within(once, peer) is None
    assert is_within(p99(*[stalled] * 5), peer) is False
    assert is_within(p99(*[calm_run] * 5), peer) is True
    assert is_within(p99(*[calm_run] * 5), peer, times=0.4) is False
    assert is_within(p99(*[calm_run] * 4), peer) is None


def test_a_contender_that_fails_leaves_the_others_to_be_timed(kafka, market, monkeypatch):
    broken = CONTENDERS["limit"]._replace(command=lambda setup: ["false"])
    monkeypatch.setitem(CONTENDERS, "broken", broken)
    monkeypatch.setattr(latency, "_WARM_QUOTES", 1000)
    plan = QUICK._replace(
        loads=("dense",), warm_seconds=0.02, latency_runs=2, latency_seconds=0.1, lead_in_seconds=0
    )
    said = []
    found = measure_latency(kafka.address, {"broken": plan, "limit": plan}, market, said.append)
    assert list(found) == ["limit"]
    assert "kept_up" in found["limit"]["dense"]
    [failure] = (line for line in said if "FAILED" in line)
    assert "it ended with status 1" in failure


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
    assert "300 MB, +0.0% over 10 quotes: **missed**" in said


def throughput(rate, cpu):
    rest = dict.fromkeys(("peak_mb", "quotes", "prices_a_quote", "price_bytes"), 1)
    return {"tape": {"rate": [rate], "cpu": [cpu], **rest}}


def test_runs_merge_in_one_file_and_are_judged_against_the_stronger_kafka_streams(tmp_path):
    one, other = Results(tmp_path / "figures.json"), Results(tmp_path / "figures.json")
    one.add("throughput", "underlier", throughput(900, 1), "Here.")
    other.add("throughput", "kafka_streams", throughput(1000, 5), "Here.")
    assert "stronger" not in report(other)
    other.add("throughput", "packed", throughput(800, 4.5), "Here.")
    assert other.ratios()["tape"] == {
        "kafka_streams": 0.9,
        "kafka_streams_cpu": 5,
        "packed_cpu": 4.5,
    }
    assert "4.50 ×: met" in report(other)
    assert "0.90 ×: **missed**" in report(other)


def test_latency_is_judged_against_the_better_peer_where_the_intervals_are_apart():
    results = Results()
    for name, p50, p99 in (("underlier", 6, 20), ("kafka_streams", 8, 19), ("packed", 3, 40)):
        found = {"p50": Estimate(p50, p50 - 1, p50 + 1), "p99": Estimate(p99, p99 - 5, p99 + 5)}
        results.add("latency", name, {"tape": {"kept_up": True, "samples": 9, **found}}, "Here.")
    assert results.ratios()["tape"] == {"p50": 2, "p99": 1.053}
    assert "6.0 ms against 3.0 ms: **missed**" in report(results)
    assert "20.0 ms against 19.0 ms: no verdict" in report(results)


def test_publishing_leaves_no_older_figure_and_says_what_was_not_measured(tmp_path):
    (tmp_path / "docs").mkdir()
    pages = tmp_path / "README.md", tmp_path / "docs" / "performance.md"
    for page in pages:
        page.write_text(f"Before\n{BEGIN}\nolder\n{END}\nAfter")
    results = Results()
    results.add("throughput", "underlier", throughput(9000, 1), "A quick run.")
    publish(results, tmp_path)
    for page in pages:
        text = page.read_text()
        assert "9,000" in text and "older" not in text
        assert text.startswith("Before") and text.endswith("After")
    assert "A quick run.\n\nNot measured: latency, start-up" in text
