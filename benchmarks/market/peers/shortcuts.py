"""For the bare loop: reaches inside aiokafka to skip what it can of the cost of each record."""

from collections.abc import Iterator, Sequence
from typing import Any

from aiokafka import AIOKafkaProducer
from aiokafka.consumer import fetcher

Pair = tuple[bytes, bytes]


class LeanRecords(fetcher.PartitionRecords):
    """Hands over the decoder's own records, which aiokafka would copy into ConsumerRecords."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._consumer_record = lambda _, record: record

    def __iter__(self) -> Any:
        return self._records_iterator


def batches(producer: AIOKafkaProducer, records: Sequence[Pair], timestamp: int) -> Iterator[Any]:
    """The records in order, as full batches for `send_batch`. A batch always takes one record."""
    no_headers: list[object] = []
    start = 0
    while start < len(records):
        batch = producer.create_batch()
        append, count = batch._builder.append, 0
        for key, value in records[start:]:
            if append(count, timestamp, key, value, no_headers) is None:
                break
            count += 1
        batch._relative_offset = count
        batch.close()
        start += count
        yield batch
