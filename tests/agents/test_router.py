"""The router and the agents' other parts that need no broker."""

import json
from types import SimpleNamespace

from aiokafka import TopicPartition

from tests.builders import at, terms, tick
from underlier.agents import health
from underlier.agents.pricer import router
from underlier.agents.pricer.dead_letter_queue import BURST, DeadLetterQueue
from underlier.agents.pricer.routes import Routes
from underlier.book.book import TermsBook
from underlier.model.symbols import Spelling
from underlier.pricing.packing import pack, unpack
from underlier.settings import Settings

T = at("2020-07-07", 16)
SOURCE = TopicPartition("occ.quotes", 0)


class Rig:
    def __init__(self, convention="occ"):
        self.book, self.dead_letters, self.offset = TermsBook(), DeadLetterQueue(T), 0
        self.router = router.Router(
            Routes(self.book, Spelling(convention), 4), self.dead_letters, Settings()
        )
        self.router.adopt(SOURCE, 0, [])

    def add_root(self, root, *legs):
        self.router.update_roots(self.book.add(terms(root, "2020-07-07", dict.fromkeys(legs, "1"))))

    def read(self, *quotes):
        records = [
            SimpleNamespace(offset=n, timestamp=T, value=json.dumps(quote).encode())
            for n, quote in enumerate(quotes, self.offset)
        ]
        self.offset += len(records)
        self.router.read(SOURCE, records, T)

    def routed(self):
        taken = self.router.take()
        return [
            (t.symbol, t.last) for _, batches in taken for _, raw in batches for t in unpack(raw)
        ]


def test_a_new_root_gets_the_last_good_quote_of_a_symbol_that_nothing_used():
    rig = Rig()
    rig.read(
        {"symbol": "WH", "last": "61.40"},
        {"symbol": "WH", "last": "1", "ts": T - 1},
        {"symbol": "WH", "last": "0"},
        {"symbol": "WH", "last": "2", "ts": T + 10**9},
    )
    assert rig.routed() == []
    rig.add_root("WYND1", "WH")
    assert rig.routed() == [("WH", "61.40")]
    assert [json.loads(raw)["code"] for _, raw in rig.dead_letters.take()] == ["no-price", "future"]


def test_a_quote_whose_fault_cannot_be_written_in_utf8_is_one_dead_letter():
    rig = Rig()
    rig.add_root("WYND1", "WH")
    rig.read('{"symbol":"WH","last":"\\ud800"}', {"symbol": "WH", "last": "61.40"})
    [letter] = [json.loads(raw) for _, raw in rig.dead_letters.take()]
    assert (letter["code"], letter["reason"]) == ("bad-price", r"last \ud800 is not a finite price")
    assert rig.routed() == [("WH", "61.40")]


def test_symbols_are_routed_in_our_spelling():
    rig = Rig("cqs")
    rig.add_root("WCC1", "WCC PR A")
    rig.read({"symbol": "WCCpA", "last": "26.40"}, {"symbol": "WCC", "last": "32.18"})
    assert rig.routed() == [("WCC PR A", "26.40")]


def test_endless_symbols_do_not_grow_the_state_or_evict_a_leg(monkeypatch):
    monkeypatch.setattr(router, "MAX_SYMBOLS", 100)
    rig = Rig()
    rig.add_root("WYND1", "WH")
    rig.read({"symbol": "WH", "last": "61.40", "ts": T - 5})
    rig.read(*({"symbol": f"J{n}", "last": "1"} for n in range(500)))
    kept = [t.symbol for t in rig.router.owned[SOURCE].ticks()]
    assert len(kept) <= 100
    assert "WH" in kept


def test_a_flood_is_counted_in_full_but_not_written_in_full():
    rig = Rig()
    rig.read(*[{"symbol": "WH"}] * 20_000)
    rig.dead_letters.summarize(T)
    dead_letters = [json.loads(raw) for _, raw in rig.dead_letters.take()]
    assert len(dead_letters) == BURST + 1
    assert sum(letter["count"] for letter in dead_letters) == 20_000


def test_batches_are_cut_between_timestamps():
    ticks = [tick(f"S{n % 3}", T + n // 3, "1") for n in range(9000)]
    batches = [unpack(raw) for raw in pack(ticks)]
    assert [len(batch) for batch in batches] == [3999, 3999, 1002]
    assert [tuple(t) for batch in batches for t in batch] == ticks


async def test_health_turns_red_when_a_role_stalls(monkeypatch, unused_tcp_port):
    import httpx

    role = health.RoleHealth()

    async def statuses():
        async with httpx.AsyncClient(base_url=f"http://127.0.0.1:{unused_tcp_port}") as client:
            return [(await client.get(path)).status_code for path in ("/healthz", "/readyz")]

    async with health.serving_health({"pricer": role}, "127.0.0.1", unused_tcp_port):
        assert await statuses() == [200, 503]
        role.ready = True
        assert await statuses() == [200, 200]
        monkeypatch.setattr(health, "STALL_SECONDS", -1)
        assert await statuses() == [503, 503]
