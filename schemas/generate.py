"""Writes the JSON Schemas and the AsyncAPI document beside this file, from the models."""

import json
import tomllib
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from underlier.closes.record import Close
from underlier.kafka.prices.heartbeat import Heartbeat
from underlier.model.adjustment import Adjustment
from underlier.model.dead_letter import DeadLetter
from underlier.model.decision import Decision
from underlier.model.memo import MemoEnvelope, Reading
from underlier.model.price import Price
from underlier.model.quote import Quote

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
RECORDS: dict[str, type[BaseModel]] = {
    "memo": MemoEnvelope,
    "quote": Quote,
    "adjustment": Adjustment,
    "price": Price,
    "reading": Reading,
    "decision": Decision,
    "dead-letter": DeadLetter,
    "heartbeat": Heartbeat,
    "close": Close,
}
# Topic: whether Underlier receives or sends it, its record, and its key.
CHANNELS = {
    "memos": ("receive", "memo", "any or none"),
    "quotes": ("receive", "quote", "the symbol, optional"),
    "adjustments": ("send", "adjustment", "the root"),
    "prices": ("send", "price", "the root"),
    "prices.indicative": ("send", "price", "the root"),
    "review": ("send", "reading", "the memo id"),
    "outcomes": ("send", "reading", "the memo id"),
    "decisions": ("send", "decision", "the memo id"),
    "dead-letters": ("send", "dead-letter", "none"),
    "heartbeats": ("send", "heartbeat", "the partition of occ.routed"),
    "closes": ("send", "close", "ROOT/DAY"),
}


def documents() -> dict[str, str]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    made = {f"{name}.json": dialect | model.model_json_schema() for name, model in RECORDS.items()}
    made["asyncapi.json"] = _asyncapi()
    return {name: json.dumps(document, indent=2) + "\n" for name, document in made.items()}


def _asyncapi() -> dict[str, Any]:
    channels: dict[str, Any] = {}
    operations = {}
    for topic, (action, record, key) in CHANNELS.items():
        name = topic.replace(".", "-")
        channels[name] = {
            "address": f"occ.{topic}",
            "description": f"Key: {key}.",
            "messages": {record: {"payload": {"$ref": f"./{record}.json"}}},
        }
        operations[f"{action}-{name}"] = {
            "action": action,
            "channel": {"$ref": f"#/channels/{name}"},
        }
    channels["memos"]["messages"]["file"] = {
        "contentType": "application/octet-stream",
        "payload": {"type": "string", "format": "binary"},
    }
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "Underlier", "version": PROJECT["version"]},
        "defaultContentType": "application/json",
        "channels": channels,
        "operations": operations,
    }


if __name__ == "__main__":
    for file, text in documents().items():
        (Path(__file__).parent / file).write_text(text)
