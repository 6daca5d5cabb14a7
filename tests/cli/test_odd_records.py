"""Records that are well formed and make no sense stop no command that reads them."""

import asyncio
import json
import logging

import pytest

from underlier.cli.shared.output import format_time
from underlier.cli.shared.running import run
from underlier.kafka.closes import published_closes
from underlier.kafka.writer import open_writer
from underlier.model.errors import BadRecord
from underlier.quote_topics.choice import KEY, recorded


async def write(cluster, topic, key, *records):
    async with open_writer(cluster) as writer:
        await writer.write_to(topic, 0, [(key, json.dumps(record).encode()) for record in records])
        await writer.flush()


async def test_a_mapping_that_is_junk_is_passed_over_and_a_newer_one_is_not(memory, caplog):
    topic, sound = memory.topics.checkpoints, {"md.trades": "symbol=s,last=px"}
    junk = [{"fields": fields} for fields in ({}, {"no name": ""}, {"md.trades": "nonsense"})]
    junk += [{"fields": {"a": ""}, "registry": "nowhere"}, {"schema": "x"}, []]
    await write(memory, topic, KEY, *junk)
    assert await recorded(memory) is None
    assert "has junk for the workers' quote topics" in caplog.text
    await write(memory, topic, KEY, {"fields": sound}, *junk)
    assert (await recorded(memory)).fields == sound
    await write(memory, topic, KEY, {"schema": 2}, *junk)
    with pytest.raises(BadRecord, match="upgrade Underlier"):
        await recorded(memory)


async def test_a_close_with_an_impossible_day_or_time_is_passed_over(memory):
    close = {"root": "A1", "day": "2020-01-02", "terms": "final", "adjustment_id": "x"}
    closes = [
        close | {"price": str(n), "revision": n, "legs": {"A": {"price": "1", "ts": ts}}}
        for n, ts in enumerate((1_578_000_000_000, -(10**17), 10**17), 1)
    ]
    await write(memory, memory.topics.closes, b"A1/2020-01-02", *closes)
    await write(memory, memory.topics.closes, b"A1/2199-01-02", closes[0] | {"day": "2199-01-02"})
    assert [close.price for close in await published_closes(memory)] == [1]


def test_a_time_in_the_wrong_unit_is_shown_as_it_is():
    assert format_time(1_578_000_000_000) == "2020-01-02 16:20:00"
    assert format_time(1_578_000_000_000_000) == "1578000000000000"


def test_a_warning_cannot_forge_a_line_or_drive_the_terminal():
    run(asyncio.sleep(0))
    record = logging.makeLogRecord({"msg": "set aside %s", "args": ("A\n\x1b[2J",)})
    assert logging.lastResort.format(record) == "set aside A\\n\\x1b[2J"
