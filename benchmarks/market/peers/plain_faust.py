"""The join in plain Faust: two agents, an event at a time, and a table."""

import asyncio
import sys
from typing import Any

import aiokafka
import faust
import orjson
import uvloop

from benchmarks.market.peers import rules


class PromptConsumer(aiokafka.AIOKafkaConsumer):
    """Faust fixes the long poll at 1.5 s, and can sit one out while other partitions have work.

    It has no setting for this, and the idle time would count against it in a short run.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options | {"fetch_max_wait_ms": 50})


def main(broker: str, prefix: str, book_file: str, tuning: str) -> None:
    aiokafka.AIOKafkaConsumer = PromptConsumer
    loop = uvloop.new_event_loop()
    asyncio.set_event_loop(loop)
    book = rules.Book(book_file)
    app = faust.App(
        f"{prefix}faust",
        broker=f"kafka://{broker}",
        loop=loop,
        store="memory://",
        key_serializer="raw",
        value_serializer="raw",
        topic_partitions=4,
        table_standby_replicas=0,
        producer_acks=-1,
        producer_linger=0.02 if tuning == "throughput" else 0,
        producer_max_batch_size=512 * 1024,
        broker_commit_interval=5,
        stream_recovery_delay=0,
        cython_optimizations=True,
        web_enabled=False,
    )
    quotes = app.topic(f"{prefix}quotes")
    by_root = app.topic(f"{prefix}faust-by-root", internal=True)
    prices = app.topic(f"{prefix}prices")
    states = app.Table("states", key_type=str)

    @app.agent(quotes)
    async def route(stream: faust.StreamT[bytes]) -> None:
        async for symbol, raw in stream.items():
            if (roots := book.roots_of.get(symbol)) and (tick := rules.read_quote(raw)):
                value = orjson.dumps(tick)
                for root in roots:
                    await by_root.send(key=root, value=value)

    @app.agent(by_root)
    async def price(stream: faust.StreamT[bytes]) -> None:
        async for root, value in stream.items():
            terms = book.terms[root]
            state = states.get(terms.root) or [0, {}]
            if rules.advance(state, orjson.loads(value)):
                states[terms.root] = state
                if record := rules.price(terms, state):
                    await prices.send(key=root, value=record)

    rules.tune_collector()
    faust.Worker(app, loglevel="error", loop=loop).execute_from_commandline()


if __name__ == "__main__":
    main(*sys.argv[1:])
