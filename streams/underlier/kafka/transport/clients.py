"""aiokafka's consumer, producer and admin client, on our network client."""

import asyncio
import functools
from collections.abc import Awaitable, Callable
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.admin import client as admin_module
from aiokafka.client import AIOKafkaClient
from aiokafka.consumer import consumer as consumer_module
from aiokafka.producer import producer as producer_module
from aiokafka.producer.transaction_manager import TransactionManager

from underlier.kafka.transport.batch_sender import BatchSender
from underlier.kafka.transport.client import FailoverClient

CLIENT_ID = "underlier"
# Longer than a cluster takes to give up a hung broker, even one that was its controller.
FAILOVER_SECONDS = 30
# A broker forwards some calls to the controller, and waits 30 s for one that has hung.
_ADMIN_SECONDS = 3 * FAILOVER_SECONDS
_CLEAN_STOP_SECONDS = 3
_TRANSIENT_ERRORS = (
    errors.KafkaConnectionError,
    errors.NodeNotReadyError,
    errors.RequestTimedOutError,
    errors.NotControllerError,
    errors.NotCoordinatorForGroupError,
    errors.GroupLoadInProgressError,
)


def _network_client(**options: Any) -> AIOKafkaClient:
    """A FailoverClient if the client id is ours, and aiokafka's own for a host program's.

    It goes by the id because Faust makes its own consumer.
    """
    ours = str(options["client_id"]).startswith(CLIENT_ID)
    return (FailoverClient if ours else AIOKafkaClient)(**options)


def _consumer_client(**options: Any) -> AIOKafkaClient:
    """A consumer must not bring back a user's topic that was deleted, by asking about it."""
    client = _network_client(**options)
    client.creates_topics = False
    return client


def patch_network_client() -> None:
    """Make aiokafka build our clients on FailoverClient. Call it before making one."""
    admin_module.AIOKafkaClient = producer_module.AIOKafkaClient = _network_client
    consumer_module.AIOKafkaClient = _consumer_client


class _WrappingSequences(TransactionManager):  # type: ignore[misc]
    def increment_sequence_number(self, tp: TopicPartition, increment: int) -> None:
        """Kafka's sequence goes from 2^31 - 1 to 0. aiokafka's goes negative, and is refused."""
        self._sequence_numbers[tp] = (self._sequence_numbers[tp] + increment) % 2**31


class Producer(AIOKafkaProducer):  # type: ignore[misc]
    """An idempotent producer whose sequence numbers wrap as Kafka's do."""

    def __init__(self, **options: Any) -> None:
        super().__init__(enable_idempotence=True, **options)
        self._txn_manager.__class__ = _WrappingSequences
        # A partition is written through this or through aiokafka's `send`, never both.
        self.batch_sender = BatchSender(self.client, self._txn_manager)

    async def stop(self) -> None:
        await self.batch_sender.close()
        await super().stop()


def _retried(call: Callable[..., Awaitable[Any]]) -> Callable[..., Awaitable[Any]]:
    @functools.wraps(call)
    async def retry(admin: "Admin", *arguments: Any, **options: Any) -> Any:
        clock = asyncio.get_running_loop().time
        deadline = clock() + _ADMIN_SECONDS
        while True:
            try:
                return await call(admin, *arguments, **options)
            except _TRANSIENT_ERRORS:
                # With no broker left to ask, there is nothing to wait for.
                if clock() > deadline or not await admin._client.force_metadata_update():
                    raise
                await asyncio.sleep(0.1)

    return retry


class Admin(AIOKafkaAdminClient):  # type: ignore[misc]
    """An admin client that repeats a failed call, to whichever broker should then have it."""

    _get_cluster_metadata = _retried(AIOKafkaAdminClient._get_cluster_metadata)
    describe_configs = _retried(AIOKafkaAdminClient.describe_configs)
    describe_consumer_groups = _retried(AIOKafkaAdminClient.describe_consumer_groups)
    list_consumer_group_offsets = _retried(AIOKafkaAdminClient.list_consumer_group_offsets)

    @_retried
    async def _send_to_controller(self, request: Any) -> Any:
        if (controller := self._client.cluster.controller) is None:
            raise errors.NotControllerError("the cluster names no controller")
        return await self._send_request(request, controller.nodeId)


async def stop(client: AIOKafkaConsumer | Producer | Admin) -> None:
    """Stop a client: cleanly if the broker answers in time, and by force if not.

    Nothing is left running. A consumer whose stop was merely cut short would go on sending
    heartbeats, and its group would wait for it to rejoin for the whole of the rebalance timeout.
    """
    stopping = asyncio.ensure_future(client.close() if isinstance(client, Admin) else client.stop())
    stopping.add_done_callback(lambda done: done.cancelled() or done.exception())
    try:
        await asyncio.wait([stopping], timeout=_CLEAN_STOP_SECONDS)
    finally:
        parts = [getattr(client, name, None) for name in ("_coordinator", "_fetcher", "_sender")]
        members = [value for part in parts if part for value in vars(part).values()]
        for task in (stopping, *members):
            if isinstance(task, asyncio.Task):
                task.cancel()
        await (client.client if isinstance(client, Producer) else client._client).close()
