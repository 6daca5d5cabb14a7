"""What a release stored must open whole in every later one. Each file is one schema's topics."""

import base64
import json
import zlib
from pathlib import Path

import jsonschema
import pytest

from schemas.generate import CHANNELS, RECORDS, documents
from tests.support import worker
from underlier.agents.pricer.checkpoints import Checkpoint, Unrecoverable
from underlier.kafka.admin import ensure_topics
from underlier.model.errors import BadRecord
from underlier.model.quote import read_tick
from underlier.model.record import SCHEMA
from underlier.pricing.packing import unpack

SCHEMAS = Path(__file__).parents[2] / "schemas"
VERSIONS = range(1, SCHEMA + 1)
OURS = {topic: record for topic, (action, record, _) in CHANNELS.items() if action == "send"}


def stored(version, *topics):
    lines = Path(__file__).with_name(f"schema-{version}.jsonl").read_text().splitlines()
    records = [record for record in map(json.loads, lines) if record["topic"] in topics]
    assert {record["topic"] for record in records} == set(topics)
    for record in records:
        record["raw"] = record.get("value", "").encode() or base64.b64decode(record["base64"])
    return records


def holds(new, old):
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("topic", OURS)
def test_every_field_is_read(version, topic):
    for record in stored(version, topic):
        again = RECORDS[OURS[topic]].decode(record["raw"]).encode()
        assert holds(json.loads(again), json.loads(record["raw"]))


@pytest.mark.parametrize("version", VERSIONS)
def test_quotes_are_read_before_and_after_routing(version):
    vac = ["VAC", 1536091200000, "118.28", "118.27", "118.29"]
    assert list(read_tick(stored(version, "quotes")[0]["raw"], 0)[:5]) == vac
    assert vac in [list(tick[:5]) for r in stored(version, "routed") for tick in unpack(r["raw"])]


@pytest.mark.parametrize("version", VERSIONS)
async def test_a_worker_takes_up_the_stored_book_and_checkpoints(version, local, plain):
    await ensure_topics(local)
    for record in stored(version, "adjustments", "decisions", "review", "checkpoints"):
        partition = record["partition"] if record["topic"] == "checkpoints" else 0
        plain.send(record["topic"], record["raw"], key=record["key"], partition=partition)
    with worker(local):
        plain.expect("VAC1", price="34.2662", bid="34.26455")
        plain.expect("FIS1", price="134.749275")


@pytest.mark.parametrize("topic", [*OURS, "routed"])
def test_a_newer_record_is_refused_whole(topic):
    newer = json.loads(stored(SCHEMA, topic)[0]["raw"]) | {"schema": SCHEMA + 1}
    read = RECORDS[OURS[topic]].decode if topic in OURS else unpack
    with pytest.raises(BadRecord, match="upgrade Underlier"):
        read(json.dumps(newer).encode())


def test_a_newer_checkpoint_stops_the_worker():
    with pytest.raises(Unrecoverable, match="upgrade Underlier"):
        Checkpoint.decode(zlib.compress(json.dumps({"schema": SCHEMA + 1}).encode()))


def test_the_published_schemas_are_the_models_own():
    published = {file.name: file.read_text() for file in SCHEMAS.glob("*.json")}
    assert published == documents(), "run `make schemas`"


@pytest.mark.parametrize("topic", CHANNELS)
def test_records_fit_the_published_schemas(topic):
    schema = json.loads((SCHEMAS / f"{CHANNELS[topic][1]}.json").read_text())
    for record in stored(SCHEMA, topic):
        # A memo may also be its bare text.
        if not (topic == "memos" and record["raw"].startswith(b"#")):
            jsonschema.validate(json.loads(record["raw"]), schema)
