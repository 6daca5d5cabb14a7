"""Reading the topics with confluent-kafka, as a user's own client would."""

import threading
import time

import orjson
from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, TopicPartition


def _consumer(connection, topic, **config):
    quick = {"fetch.wait.max.ms": 200, "fetch.error.backoff.ms": 100}
    consumer = Consumer(
        connection | quick | {"group.id": "-", "enable.auto.commit": False} | config
    )
    numbers = consumer.list_topics(topic, timeout=60).topics[topic].partitions
    consumer.assign([TopicPartition(topic, n, OFFSET_BEGINNING) for n in numbers])
    return consumer


def messages(connection, topic):
    """All that is committed in the topic now."""
    consumer = _consumer(connection, topic, **{"enable.partition.eof": True})
    unfinished = {partition.partition for partition in consumer.assignment()}
    found, deadline = [], time.monotonic() + 120
    while unfinished:
        assert time.monotonic() < deadline, f"cannot read {topic}"
        for message in consumer.consume(10_000, 0.05):
            if not message.error():
                found.append(message)
            elif message.error().code() == KafkaError._PARTITION_EOF:
                unfinished.discard(message.partition())
    consumer.close()
    return found


def records(connection, topic):
    return [orjson.loads(message.value()) for message in messages(connection, topic)]


class Observer:
    """Follows a price topic. Each price gains `at`, the time at which the broker stored it."""

    def __init__(self, connection, topic):
        self.prices = []
        self.latest = {}
        self._consumer = _consumer(connection, topic)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._thread.start()

    def close(self):
        self._stop.set()
        self._thread.join()

    def _follow(self):
        while not self._stop.is_set():
            for message in self._consumer.consume(10_000, 0.1):
                if not message.error():
                    price = orjson.loads(message.value())
                    price["at"] = message.timestamp()[1]
                    self.prices.append(price)
                    self.latest[price["root"]] = price
        self._consumer.close()
