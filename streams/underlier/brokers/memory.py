"""librdkafka's in-process cluster: the Kafka protocol on a loopback port, nothing to install."""

from collections.abc import Iterator
from contextlib import contextmanager

from confluent_kafka import Producer

MEMORY_LIMITS = (
    "nothing is kept after it stops, there is no compaction, and a partition holds about 5 MB"
)


@contextmanager
def memory_broker(*topics: str) -> Iterator[str]:
    """Run the broker and yield its address. It has no admin API, so its topics are given here."""
    host = Producer({"test.mock.num.brokers": 1, "log_level": 0})
    try:
        for topic in topics:
            host.list_topics(topic, timeout=10)
        broker = next(iter(host.list_topics(timeout=10).brokers.values()))
        yield f"{broker.host}:{broker.port}"
    finally:
        del host
