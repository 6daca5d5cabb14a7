"""The join in Quix Streams: expand by root, `group_by`, and a stateful `apply`."""

import sys
from typing import Any

from quixstreams import Application, State

from benchmarks.market.peers import rules


def main(broker: str, prefix: str, book_file: str, tuning: str) -> None:
    book = rules.Book(book_file)
    app = Application(
        broker_address=broker,
        consumer_group=f"{prefix}quix",
        auto_offset_reset="earliest",
        processing_guarantee="at-least-once",
        loglevel="WARNING",
        producer_extra_config={
            "acks": "all",
            "enable.idempotence": True,
            "linger.ms": 50 if tuning == "throughput" else 1,
            "socket.nagle.disable": True,
        },
        consumer_extra_config={
            # By default a full queue stops fetching for a second, and the application runs dry.
            "fetch.queue.backoff.ms": 10,
            "fetch.wait.max.ms": 50,
            "socket.nagle.disable": True,
        },
    )
    # As bytes, so that the quote of a symbol that no root uses is never parsed.
    quotes = app.topic(f"{prefix}quotes", value_deserializer="bytes")
    prices = app.topic(f"{prefix}prices", value_serializer="bytes")

    def fan_out(raw: bytes, symbol: bytes, _ts: int, _headers: Any) -> list[list[Any]]:
        if (roots := book.roots_of.get(symbol)) and (tick := rules.read_quote(raw)):
            return [[root.decode(), tick] for root in roots]
        return []

    def price(routed: list[Any], root: bytes, _ts: int, _headers: Any, store: State) -> Any:
        state = store.get("legs") or [0, {}]
        if not rules.advance(state, routed[1]):
            return None
        store.set("legs", state)
        return rules.price(book.terms[root], state)

    (
        app.dataframe(quotes)
        .apply(fan_out, expand=True, metadata=True)
        .group_by(
            lambda routed: routed[0], name="root", key_serializer="str", key_deserializer="bytes"
        )
        .apply(price, stateful=True, metadata=True)
        .filter(bool)
        .to_topic(prices)
    )
    rules.tune_collector()
    app.run()


if __name__ == "__main__":
    main(*sys.argv[1:])
