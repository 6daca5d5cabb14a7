"""The limit: reads every quote and writes a ready-made record for each price that is owed.

It parses nothing, works nothing out, keeps no state, and crosses the broker once where a join
crosses it twice.
"""

import asyncio
import sys
import time
from collections import deque

import uvloop
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.consumer import fetcher
from aiokafka.partitioner import murmur2

from benchmarks.market.peers import rules
from benchmarks.market.peers.shortcuts import LeanRecords, Pair, batches

_COMMIT_SECONDS = 5
_TS = 1_704_205_800_000
Output = tuple[int, Pair]


def canned(book: rules.Book, partitions: int) -> dict[bytes, list[Output]]:
    """For each symbol: the partition, key and value of a typical price of each of its roots."""
    outputs = {}
    for root, terms in book.terms.items():
        ticks = {s: [s, _TS, "201.37", _TS, "201.33", "201.39", None] for s, _ in terms.legs}
        partition = (murmur2(root) & 0x7FFFFFFF) % partitions
        outputs[root] = partition, (root, rules.price(terms, [1_000_000, ticks]))
    return {symbol: [outputs[root] for root in roots] for symbol, roots in book.roots_of.items()}


async def main(broker: str, prefix: str, book_file: str, _tuning: str) -> None:
    fetcher.PartitionRecords = LeanRecords
    topic = f"{prefix}prices"
    consumer = AIOKafkaConsumer(
        f"{prefix}quotes",
        bootstrap_servers=broker,
        group_id=f"{prefix}limit",
        enable_auto_commit=False,
        auto_offset_reset="earliest",
        fetch_max_wait_ms=250,
        session_timeout_ms=600_000,
    )
    producer = AIOKafkaProducer(
        bootstrap_servers=broker, enable_idempotence=True, max_batch_size=512 * 1024
    )
    async with consumer, producer:
        partitions = len(await producer.partitions_for(topic))
        outputs_of = canned(rules.Book(book_file), partitions).get
        rules.tune_collector()
        sent: deque[asyncio.Future[object]] = deque()
        commit_at = time.monotonic() + _COMMIT_SECONDS
        while True:
            fetched = await consumer.getmany(timeout_ms=1000)
            now = int(time.time() * 1000)
            owed: list[list[Pair]] = [[] for _ in range(partitions)]
            for records in fetched.values():
                for record in records:
                    for n, price in outputs_of(record.key, ()):
                        owed[n].append(price)
            for n, prices in enumerate(owed):
                for batch in batches(producer, prices, now):
                    sent.append(await producer.send_batch(batch, topic, partition=n))
            committing = time.monotonic() > commit_at
            while sent and (committing or sent[0].done()):
                await sent.popleft()
            if committing:
                await consumer.commit()
                commit_at = time.monotonic() + _COMMIT_SECONDS


if __name__ == "__main__":
    uvloop.run(main(*sys.argv[1:]))
