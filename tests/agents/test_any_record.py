"""Whatever a record holds, and on whichever topic, the prices go on. Run on both kernels."""

import asyncio
import json
import random
import zlib
from collections import Counter

import pytest
from prometheus_client import REGISTRY

from tests.agents.test_agents import first_price, send
from tests.book import papers
from tests.builders import held, terms, tick
from tests.support import now
from underlier.agents.pricer.checkpoints import Checkpoint
from underlier.agents.worker import run_worker
from underlier.kafka.dead_letters import list_letters
from underlier.kafka.facts import load_archive
from underlier.kafka.writer import open_writer
from underlier.model.decision import Decision
from underlier.model.errors import BadRecord
from underlier.model.quote import Detail, read_tick
from underlier.parser import parse_memo
from underlier.pricing.packing import dump, unpack
from underlier.samples import memo_paths

ODD_VALUES = [
    *(None, True, [], {}, [[]], [None], {"": {}}, "", " ", "\ud800", "\0", "\x1b[2J", "é" * 40),
    *(-1, 0, 1, 2, 2**31, 2**63 - 1, 2**64, -(2**63), 10**14, 10**30, 0.5, 1e308, 1e-308),
    *("0", "-1", "NaN", "1e17", "1e-17", "1e-999999", "0e-999999", "9" * 17 + "." + "9" * 90),
    *("0001-01-01", "1970-01-01", "2199-12-31", "9999-12-31T23:59:59Z", "OAK", "OAK1", "x" * 9000),
]


def spoiled(chance, raw):
    """A sound record with a value or two replaced, or else with its bytes damaged."""
    if chance.random() < 0.2 or not raw.startswith(b"{"):
        at = chance.randrange(len(raw))
        return (
            raw[:at]
            + chance.randbytes(chance.randrange(3))
            + raw[at + chance.choice([1, 9, 999]) :]
        )
    fields = json.loads(raw)
    for _ in range(chance.choice([1, 1, 2])):
        holder, key = chance.choice(list(places(fields)))
        holder[key] = json.loads(json.dumps(chance.choice(ODD_VALUES)))
    text = json.dumps(fields)
    # Kafka Connect sends JSON as a string.
    return (json.dumps(text) if chance.random() < 0.15 else text).encode()


def places(holder):
    for key in holder if isinstance(holder, dict) else range(len(holder)):
        yield holder, key
        if isinstance(holder[key], dict | list):
            yield from places(holder[key])


def sound_records(topics):
    """By topic. They are about OAK1, and so leave VAC1 to show that prices go on."""
    quote = {"symbol": "OAK", "ts": now(), "last": "5", "bid": "4.9", "ask": "5.1"}
    details = {"id": "1", "conditions": ["@"], "tape": "C", "cancels": "0", "halted": False}
    ticks = [tick("OAK", now(), "5", "4.9", "5.1"), tick("ELM", now(), "7")]
    ticks.append(ticks[1]._replace(detail=Detail(id="1", cancels="0", halted=False, delay_ms=9)))
    adjustment = terms("OAK1", "2021-03-01", {"OAK": "1", "ELM": "0.25"}, "1.5", memo=81000)
    report = papers.report("2021-03-05", {"OAK1": {"OAK": 100, "ELM": 25, "USD": 150}})
    index = papers.index(
        (81001, "2021-04-01", "2021-04-05", "Elm - 2 For 1 Split Option Symbol: ELM")
    )
    readings = [parse_memo(paper).received(now()) for paper in (papers.SPIN_OFF, report, index)]
    decision = Decision(
        action="accept", memo_id="m", who="a", why="b", ts=now(), adjustments=[adjustment]
    )
    return {
        topics.quotes: [json.dumps(q).encode() for q in (quote, quote | details | {"delay_ms": 9})],
        topics.routed: [dump(ticks), dump(ticks[:1])],
        topics.memos: [
            json.dumps({"text": papers.SPIN_OFF, "source": "s"}).encode(),
            report.encode(),
        ],
        topics.adjustments: [adjustment.encode(), adjustment.changed(root="OAK2").encode()],
        topics.decisions: [decision.encode()],
        topics.review: [held("held", "OAK1", number=81002).encode()],
        topics.news: [reading.news.encode() for reading in readings if reading.news],
        topics.checkpoints: [zlib.decompress(Checkpoint(0, ticks, 4).encode())],
    }


def is_refused(read, *record):
    try:
        read(*record)
    except BadRecord:
        return True
    return False


def restarts():
    samples = ({"role": role} for role in ("parser", "pricer"))
    return [REGISTRY.get_sample_value("underlier_restarts_total", labels) for labels in samples]


@pytest.mark.parametrize("seed", [1, 2])
async def test_generated_records_become_dead_letters_and_stop_nothing(memory, seed):
    chance, topics = random.Random(seed), memory.topics
    sent = {
        topic: [spoiled(chance, chance.choice(sound)) for _ in range(250)]
        for topic, sound in sound_records(topics).items()
    }
    junk = [zlib.compress(raw) for raw in sent.pop(topics.checkpoints) if b'"schema": 1,' in raw]
    junk = [raw for raw in junk if is_refused(Checkpoint.decode, raw)][-8:]
    junk.append(b"junk")
    del sent[topics.memos][20:]
    async with open_writer(memory) as writer:
        keys = [
            f"{topic}/{number}".encode() for topic in ("quotes", "routed") for number in range(4)
        ]
        await writer.write(topics.checkpoints, [(key, chance.choice(junk)) for key in keys])
    for topic, records in sent.items():
        await send(memory, topic, *records)
    await send(memory, topics.memos, next(p for p in memo_paths() if "ilg" in p.name).read_bytes())
    await send(memory, topics.quotes, b'{"symbol":"VAC","last":118.28}')

    before, stop = restarts(), asyncio.Event()
    worker = asyncio.create_task(run_worker(memory, ["parser", "pricer"], stop))
    try:
        assert await first_price(memory, "VAC1") == "34.2662"
    finally:
        stop.set()
        await worker
    assert restarts() == before

    letters = Counter()
    for letter in await list_letters(memory):
        letters[letter.topic] += letter.count * (letter.code != "future")
    assert letters[topics.quotes] == sum(
        is_refused(read_tick, q, now()) for q in sent[topics.quotes]
    )
    assert letters[topics.routed] == sum(is_refused(unpack, raw) for raw in sent[topics.routed])
    assert letters[topics.checkpoints] == len(keys)
    assert all(letters[topic] for topic in sent)

    book = (await load_archive(memory)).known_at(now())
    assert book.doubts_by_root(now()).keys() <= set(book.roots())
    assert book.in_force("VAC1", now()).formula.legs.keys() == {"VAC"}
