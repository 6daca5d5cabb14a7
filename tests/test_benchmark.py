"""The benchmark's checks can fail, and its harness runs. Nothing here is timed."""

import json
from decimal import localcontext

import pytest

from benchmarks.market import calm
from benchmarks.market.contenders import CONTENDERS
from benchmarks.market.latency import delays_ms
from benchmarks.market.ledger import BenchmarkError, Ledger
from benchmarks.market.peers import rules
from benchmarks.market.results import Results
from benchmarks.market.tables import report
from benchmarks.market.trial import start_trial
from benchmarks.market.workload import LOADS, Market


@pytest.fixture
def market():
    return Market(1, symbols=100, roots=20, tape_length=2000)


@pytest.mark.parametrize("load", LOADS)
def test_a_load_is_seeded_and_touches_its_share_of_roots(market, load):
    tape = market.tape(load)
    assert sum(bool(quote.roots) for quote in tape) == LOADS[load] * len(tape)
    assert tape == Market(1, symbols=100, roots=20, tape_length=2000).tape(load)


def test_the_ledger_accepts_the_peers_prices_and_no_others(market, tmp_path):
    file = tmp_path / "book.jsonl"
    file.write_bytes(b"\n".join(terms.encode() for terms in market.adjustments))
    ledger, states, last = Ledger(market), {}, {}
    with localcontext():
        book = rules.Book(file)
        for ts, quote in ledger.opening() + ledger.take("dense", 500):
            for root in quote.roots:
                state = states.setdefault(root, [0, {}])
                assert rules.advance(state, rules.read_quote(quote.template % ts))
                last[root] = rules.price(book.terms[root], state)
    ledger.check_prices(last)
    wrong = json.dumps(json.loads(last[root]) | {"price": "0.01"}).encode()
    with pytest.raises(BenchmarkError, match="1 roots are wrong"):
        ledger.check_prices(last | {root: wrong})
    with pytest.raises(BenchmarkError, match="prices were written"):
        ledger.check_count(ledger.prices_owed - 1)


def test_latency_runs_from_when_a_quote_was_due(market):
    quotes = Ledger(market).take("dense", 1)
    arrivals = [(5.25, root, b"") for root in quotes[0][1].roots]
    assert delays_ms(quotes, 5.0, arrivals, True) == [250.0] * len(arrivals)
    assert delays_ms(quotes, 5.0, arrivals[1:], True) is None


@pytest.mark.parametrize("name", ["underlier", "limit", "faust"])
def test_a_contender_writes_every_price_that_it_owes(kafka, market, name):
    with start_trial(kafka.address, CONTENDERS[name], market) as trial:
        trial.open_market()
        stretch = trial.backlog("dense", 2000)
        trial.check()
    assert stretch.prices == sum(len(quote.roots) for quote in market.tape("dense"))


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
    assert "300 MB, +0.0% | **missed**" in said
