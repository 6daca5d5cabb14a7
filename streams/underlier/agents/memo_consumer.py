"""Faust's consumer, made to read only committed records and to connect as our other clients do."""

import asyncio
import logging
from collections import defaultdict
from typing import Any

from aiokafka import AIOKafkaConsumer
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from aiokafka.errors import KafkaError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ConsumerMessage

from underlier.kafka.cluster import Cluster
from underlier.kafka.transport.clients import patch_network_client, stop

# Faust would log under our name, and so at our level.
_FAUST_LOG = logging.getLogger("faust")


def consumer_for(cluster: Cluster) -> type[driver.Consumer]:
    """The consumer class for a Faust app on this cluster.

    Faust reads committed records only as a part of exactly-once, and has no setting for it.
    """

    class Thread(driver.AIOKafkaConsumerThread):
        logger = _FAUST_LOG

        def _create_worker_consumer(self, transport: driver.Transport) -> AIOKafkaConsumer:
            conf = self.app.conf
            self._assignor = RoundRobinPartitionAssignor
            options = {
                "group_id": conf.id,
                "isolation_level": "read_committed",
                "enable_auto_commit": False,
                "auto_offset_reset": "earliest",
                "max_poll_records": conf.broker_max_poll_records,
                "max_poll_interval_ms": int(conf.broker_max_poll_interval * 1000),
                "session_timeout_ms": int(conf.broker_session_timeout * 1000),
                "rebalance_timeout_ms": int(conf.broker_rebalance_timeout * 1000),
                "heartbeat_interval_ms": int(conf.broker_heartbeat_interval * 1000),
                "request_timeout_ms": int(conf.broker_request_timeout * 1000),
            }
            patch_network_client()
            return AIOKafkaConsumer(**cluster.options | options)

        async def on_start(self) -> None:
            await super().on_start()
            self._watching = asyncio.create_task(self._watch_joining())

        async def _watch_joining(self) -> None:
            """Crash the app if the group refuses this member.

            aiokafka reports a refusal only to a poll, and Faust does not poll until it has joined.
            """
            try:
                while self._consumer and not self._consumer.assignment():
                    self._consumer._coordinator.check_errors()
                    await asyncio.sleep(0.2)
            except KafkaError as error:
                self.app.crash_reason = error

        async def on_thread_stop(self) -> None:
            """Stop the consumer within a time limit.

            Faust's own stop has none, and the group would wait for a half-stopped member.
            """
            consumer, self._consumer = self._consumer, None
            try:
                await super().on_thread_stop()
            finally:
                if consumer:
                    await stop(consumer)

    class Consumer(_GapTolerantConsumer):
        logger = _FAUST_LOG

        def _new_consumer_thread(self) -> Thread:
            return Thread(self, loop=self.loop, beacon=self.beacon)

    return Consumer


class _GapTolerantConsumer(driver.Consumer):
    """A consumer that commits past offsets which hold no record.

    Transactions leave such offsets, and Faust can wait for them for ever.
    """

    logger = _FAUST_LOG

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._fetched: defaultdict[TP, set[int]] = defaultdict(set)

    def _to_message(self, tp: TP, record: Any) -> ConsumerMessage:
        self._fetched[tp].add(record.offset)
        return super()._to_message(tp, record)

    def _new_offset(self, tp: TP) -> int | None:
        """The offset to commit: that of the first memo not yet acknowledged."""
        acked, committed = self._acked_index[tp], self._committed_offset[tp] or 0
        if tp not in self.assignment():
            self._acked[tp].clear()
        self._fetched[tp] = {offset for offset in self._fetched[tp] if offset >= committed}
        self._acked[tp][:] = [offset for offset in self._acked[tp] if offset >= committed]
        acked.intersection_update(self._acked[tp])
        self._gap.pop(tp, None)
        if not acked:
            return None
        return min(self._fetched[tp] - acked, default=max(acked) + 1)
