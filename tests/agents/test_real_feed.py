"""Quotes as producers really write them, through a worker on Apache Kafka."""

import json

from confluent_kafka import Producer

from tests.support import eventually, now, worker
from underlier.samples import memo_paths


def test_every_codec_and_a_restart_with_a_halt_and_a_trade_to_cancel(local, plain):
    [wyndham] = [path for path in memo_paths() if "wyndham" in path.name]
    with worker(local) as first:
        plain.send("memos", wyndham.read_bytes())
        plain.send("quotes", {"symbol": "WYND", "last": "48.71"})
        for cents, codec in enumerate(("gzip", "snappy", "lz4", "zstd"), 1):
            producer = Producer({"bootstrap.servers": local.address, "compression.type": codec})
            for number in range(50):
                trade = {"symbol": "WH", "last": f"61.4{cents}", "id": f"{codec}{number}"}
                producer.produce(local.topics.quotes, json.dumps(trade), "WH", timestamp=now())
            assert producer.flush(30) == 0
            plain.expect("WYND1", price=f"110.1{cents + 1}")
        plain.send(
            "quotes",
            {"symbol": "WH", "last": "6.14", "id": "bad"},
            {"symbol": "WH", "last": "1", "conditions": ["I"]},
            {"symbol": "WH", "bid": "0.01", "ask": "199999.99"},
            {"symbol": "WH", "halted": True},
            key="WH",
        )
        plain.expect("WYND1", price="54.85", state="stale", halted=["WH"])
        counted = [f'underlier_passed_over_total{{cause="{c}"}}' for c in ("odd-lot", "stub-quote")]
        eventually(lambda: all(name in first.get("/metrics")[1] for name in counted))
    with worker(local):
        plain.send("quotes", {"symbol": "WH", "cancels": "bad"}, partition=0)
        plain.expect("WYND1", price="110.15", halted=["WH"])
        plain.send("quotes", {"symbol": "WH", "halted": False}, partition=1)
        plain.expect("WYND1", price="110.15", state="live")
