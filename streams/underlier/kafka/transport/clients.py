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

from underlier.kafka.transport.client import Client

CLIENT_ID = "underlier"
# Longer than a cluster takes to give up a hung broker, even one that was its controller.
FAILOVER_SECONDS = 30
# A broker forwards some calls to the controller, and waits 30 s for one that has hung.
_ADMIN_SECONDS = 3 * FAILOVER_SECONDS
_GOODBYE_SECONDS = 3
_PASSING = (
    errors.KafkaConnectionError,
    errors.NodeNotReadyError,
    errors.RequestTimedOutError,
    errors.NotControllerError,
    errors.NotCoordinatorForGroupError,
    errors.GroupLoadInProgressError,
)


def _network_client(**options: Any) -> AIOKafkaClient:
    """Faust makes its own consumer, so this goes by name. A host program's clients stay as is."""
    ours = str(options["client_id"]).startswith(CLIENT_ID)
    return (Client if ours else AIOKafkaClient)(**options)


for _module in (admin_module, consumer_module, producer_module):
    _module.AIOKafkaClient = _network_client


class _Sequences(TransactionManager):  # type: ignore[misc]
    def increment_sequence_number(self, tp: TopicPartition, increment: int) -> None:
        """Kafka's sequence goes from 2^31 - 1 to 0. aiokafka's goes negative, and is refused."""
        self._sequence_numbers[tp] = (self._sequence_numbers[tp] + increment) % 2**31


class Producer(AIOKafkaProducer):  # type: ignore[misc]
    def __init__(self, **options: Any) -> None:
        super().__init__(enable_idempotence=True, **options)
        self._txn_manager.__class__ = _Sequences


def _persistent(call: Callable[..., Awaitable[Any]]) -> Callable[..., Awaitable[Any]]:
    @functools.wraps(call)
    async def persist(admin: "Admin", *arguments: Any, **options: Any) -> Any:
        clock = asyncio.get_running_loop().time
        deadline = clock() + _ADMIN_SECONDS
        while True:
            try:
                return await call(admin, *arguments, **options)
            except _PASSING:
                # With no broker left to ask, there is nothing to wait for.
                if clock() > deadline or not await admin._client.force_metadata_update():
                    raise
                await asyncio.sleep(0.1)

    return persist


class Admin(AIOKafkaAdminClient):  # type: ignore[misc]
    """A call that a broker fails is made again, to whichever broker should then have it."""

    _get_cluster_metadata = _persistent(AIOKafkaAdminClient._get_cluster_metadata)
    describe_configs = _persistent(AIOKafkaAdminClient.describe_configs)
    describe_consumer_groups = _persistent(AIOKafkaAdminClient.describe_consumer_groups)
    list_consumer_group_offsets = _persistent(AIOKafkaAdminClient.list_consumer_group_offsets)

    @_persistent
    async def _send_to_controller(self, request: Any) -> Any:
        if (controller := self._client.cluster.controller) is None:
            raise errors.NotControllerError("the cluster names no controller")
        return await self._send_request(request, controller.nodeId)


async def stop(client: AIOKafkaConsumer | Producer | Admin) -> None:
    """Says goodbye if that is quick, as with the broker gone it is not, and leaves nothing running.

    A consumer whose goodbye was merely cut short would go on sending heartbeats, and its group
    would wait for it to rejoin for the whole of the rebalance timeout.
    """
    stopping = asyncio.ensure_future(client.close() if isinstance(client, Admin) else client.stop())
    stopping.add_done_callback(lambda done: done.cancelled() or done.exception())
    try:
        await asyncio.wait([stopping], timeout=_GOODBYE_SECONDS)
    finally:
        parts = [getattr(client, name, None) for name in ("_coordinator", "_fetcher", "_sender")]
        members = [value for part in parts if part for value in vars(part).values()]
        for task in (stopping, *members):
            if isinstance(task, asyncio.Task):
                task.cancel()
        await (client.client if isinstance(client, Producer) else client._client).close()
