"""Listing dead letters, and sending their records again."""

import base64
from collections.abc import Sequence
from contextlib import aclosing, suppress

from aiokafka import TopicPartition

from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import open_reader
from underlier.model.dead_letter import DeadLetter
from underlier.model.errors import BadRecord, UnderlierError


async def list_letters(cluster: Cluster) -> list[DeadLetter]:
    """Every dead letter, once each, however often a restart has reported it."""
    letters: dict[str, DeadLetter] = {}
    async with open_reader(cluster, cluster.topics.dead_letters) as reader:
        async for records in reader.to_end():
            for record in records:
                with suppress(BadRecord):
                    letter = DeadLetter.decode(record.value)
                    letters[letter.id] = letter
    return list(letters.values())


async def send_again(cluster: Cluster, letters: Sequence[DeadLetter]) -> None:
    """Write each letter's original record to its topic again.

    It keeps the original's timestamp, which is the time of a quote that states none.
    """
    for letter in letters:
        if letter.topic not in (spec.name for spec in cluster.topics.specs()):
            raise UnderlierError(
                f"{letter.id} is from your topic {letter.topic}, which we never write to. "
                "A start with a corrected mapping reads its last quotes again"
            )
        if letter.topic not in (cluster.topics.quotes, cluster.topics.memos):
            raise UnderlierError(f"{letter.id} is from {letter.topic}, which only workers write to")
    values = [await _original(cluster, letter) for letter in letters]
    async with cluster.producer() as producer:
        for letter, value in zip(letters, values, strict=True):
            await producer.send_and_wait(
                letter.topic, value, partition=letter.partition, timestamp_ms=letter.ts
            )


async def _original(cluster: Cluster, letter: DeadLetter) -> bytes:
    """The refused record's value: from the letter if it fitted there, else from its topic."""
    if letter.value_base64 is not None:
        return base64.b64decode(letter.value_base64)
    async with open_reader(cluster, letter.topic) as reader:
        reader.keep_only({letter.partition})
        reader.consumer.seek(TopicPartition(letter.topic, letter.partition), letter.offset)
        async with aclosing(reader.to_end()) as batches:
            first = await anext(batches, None)
    if not first or first[0].offset != letter.offset:
        raise UnderlierError(f"the record of {letter.id} has aged out of {letter.topic}")
    return bytes(first[0].value)
