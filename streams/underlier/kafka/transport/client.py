"""aiokafka's network client, changed so that no silent broker holds it up.

aiokafka asks one broker at a time, connects under one lock, and waits 40 seconds for each. This
client asks a second broker when the first is slow. While any request is overdue it keeps asking who
leads, and it lets go of a broker as soon as the cluster has.
"""

import asyncio
import logging
import random
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from functools import partial
from typing import Any

from aiokafka import errors
from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.cluster import ClusterMetadata
from aiokafka.conn import CloseReason
from aiokafka.protocol.metadata import MetadataRequest

from underlier.kafka.transport.connection import Connection
from underlier.kafka.transport.race import first_answer
from underlier.model.errors import UnderlierError

# These messages replace aiokafka's own, so they share its logger and level.
log = logging.getLogger("aiokafka")

CONNECT_SECONDS = 6
# How long a broker may be silent before a request is sent again on a new connection. It doubles
# with each such try, up to aiokafka's timeout, so that a broker which is only slow gets its time.
_RECONNECT_SECONDS = 4
_HEAD_START_SECONDS = 0.25
_WATCH_SECONDS = 0.5
# A third connection to a broker, for metadata that would otherwise queue behind a fetch.
_METADATA_GROUP = 2
_FAILURES = (errors.KafkaError, OSError, EOFError, ValueError, UnderlierError)

Address = tuple[str, int]
# A broker's id, and aiokafka's connection group.
_ConnectionKey = tuple[int, int]


class BrokersUnreachable(errors.KafkaConnectionError):  # type: ignore[misc]
    """No broker answered. `causes` has each address's failure.

    The addresses are the bootstrap ones or, if `advertised`, those that they sent us on to.
    """

    def __init__(self, causes: dict[Address, Exception], advertised: bool = False) -> None:
        super().__init__(", ".join(f"{h}:{p}: {cause!r}" for (h, p), cause in causes.items()))
        self.causes = causes
        self.advertised = advertised


class FailoverClient(AIOKafkaClient):  # type: ignore[misc]
    # Whether a broker may create a topic because this client asks about it.
    creates_topics = True

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._opening: dict[_ConnectionKey, asyncio.Task[None]] = {}
        self._opening_for: dict[_ConnectionKey, float] = {}
        self._addresses: dict[int, Address] = {}
        self._failures: dict[Address, Exception] = {}
        self._reconnects: Counter[tuple[int, int]] = Counter()
        self._slow: set[int] = set()
        self._answered_last: int | None = None
        self._watching: asyncio.Task[None] | None = None
        self._closed = False

    async def bootstrap(self) -> None:
        if self._watching:
            return
        addresses = [(host, port) for host, port, _ in self.hosts]
        no_topics = MetadataRequest([])
        attempts = [partial(self._ask_bootstrap, address, no_topics) for address in addresses]
        for advertised in (False, True):
            self._failures.clear()
            answer = None
            with suppress(TimeoutError):
                async with asyncio.timeout(CONNECT_SECONDS):
                    answer = await first_answer(attempts, _HEAD_START_SECONDS)
            if answer is None:
                causes = {at: self._failures.get(at, TimeoutError()) for at in addresses}
                raise BrokersUnreachable(causes, advertised)
            self._apply_metadata(self.cluster, answer)
            # The second round finds a broker that is alive, for requests that any may answer.
            addresses = list(self._addresses.values())
            attempts = [partial(self._ask_node, node, no_topics) for node in self._brokers_to_try()]
        self._sync_task = asyncio.create_task(self._md_synchronizer())
        self._watching = asyncio.create_task(self._watch())

    async def close(self) -> None:
        """Close for good: a task that outlives its consumer or producer cannot connect again."""
        self._closed = True
        for task in (self._watching, *self._opening.values()):
            if task:
                task.cancel()
        for connection in self._conns.values():
            connection.abort()
        self._conns.clear()
        await super().close()
        if self._md_update_fut and not self._md_update_fut.done():
            self._md_update_fut.set_result(False)

    def get_random_node(self) -> int | None:
        if self.cluster.broker_metadata(self._answered_last):
            return self._answered_last
        return next(iter(self._brokers_to_try()), None)

    async def send(self, node_id: int, request: Any, *, group: int = 0) -> Any:
        connection = await self._get_conn(node_id, group=group)
        if connection is None:
            raise errors.NodeNotReadyError(f"cannot connect to broker {node_id}")
        try:
            response = await connection.send(request)
        except TimeoutError:
            connection.abort(CloseReason.CONNECTION_TIMEOUT)
            raise errors.RequestTimedOutError(f"broker {node_id} did not answer") from None
        self._reconnects.pop((node_id, request.API_KEY), None)
        return response

    async def _get_conn(self, node_id: int, *, group: int = 0, **_: bool) -> Connection | None:
        key = node_id, group
        connection: Connection | None = self._conns.get(key)
        if connection and connection.usable:
            return connection
        if connection:
            self._conns.pop(key).abort()
        if self._closed:
            return None
        if self.cluster.broker_metadata(node_id) is None:
            self.force_metadata_update()
            return None
        if key not in self._opening:
            self._opening[key] = asyncio.create_task(self._open(key))
            self._opening[key].add_done_callback(partial(self._opened, key))
        await asyncio.wait([self._opening[key]])
        opened: Connection | None = self._conns.get(key)
        return opened

    async def _open(self, key: _ConnectionKey) -> None:
        address = self._addresses[key[0]]
        connection = self._connection(address, on_close=self._on_connection_closed)
        try:
            await connection.connect()
        except _FAILURES as error:
            self._failures[address] = error
            log.error("cannot connect to broker %s at %s:%s: %s", key[0], *address, error)
        else:
            self._conns[key] = connection

    def _opened(self, key: _ConnectionKey, _: object) -> None:
        del self._opening[key]
        self._opening_for.pop(key, None)
        if key not in self._conns and self._watching and not self._closed:
            self.force_metadata_update()

    def _connection(self, address: Address, **options: Any) -> Connection:
        shared = (
            "client_id request_timeout_ms ssl_context security_protocol sasl_mechanism "
            "sasl_plain_username sasl_plain_password sasl_oauth_token_provider"
        )
        options |= {name: getattr(self, f"_{name}") for name in shared.split()}
        return Connection(*address, max_idle_ms=self._connections_max_idle_ms, **options)

    async def _metadata_update(self, into: ClusterMetadata, topics: Collection[str] | None) -> bool:
        request = MetadataRequest(list(topics) if topics else None, self.creates_topics)
        listed = self._brokers_to_try()
        attempts = [partial(self._ask_node, node, request) for node in listed]
        answer = await first_answer(attempts, _HEAD_START_SECONDS)
        if answer is None:
            # Only now, since a broker that the cluster gave up may hold an old view of it.
            former = [address for node, address in self._addresses.items() if node not in listed]
            attempts = [partial(self._ask_address, address, request) for address in former]
            with suppress(TimeoutError):
                async with asyncio.timeout(CONNECT_SECONDS):
                    answer = await first_answer(attempts, _HEAD_START_SECONDS)
        if answer is None:
            into.failed_update(None)
            return False
        self._apply_metadata(into, answer)
        return True

    def _brokers_to_try(self) -> list[int]:
        """Broker ids in random order, slow ones last.

        The order is random so that no one broker's view of the cluster is trusted for long.
        """
        nodes = [broker.nodeId for broker in self.cluster.brokers()]
        return sorted(nodes, key=lambda node: (node in self._slow, random.random()))

    async def _ask_node(self, node: int, request: MetadataRequest) -> Any:
        default_connection = self._conns.get((node, ConnectionGroup.DEFAULT))
        with suppress(errors.KafkaError):
            answer = await self.send(
                node,
                request,
                group=_METADATA_GROUP if default_connection and default_connection.busy else 0,
            )
            if answer.brokers:
                self._answered_last = node
                return answer
        return None

    async def _ask_bootstrap(self, address: Address, request: MetadataRequest) -> Any:
        """Ask a bootstrap address for metadata, on up to four connections.

        One address may stand for several brokers, so silence is worth another connection.
        """

        async def unless_failed() -> Any:
            return None if address in self._failures else await self._ask_address(address, request)

        return await first_answer([unless_failed] * 4, CONNECT_SECONDS / 5)

    async def _ask_address(self, address: Address, request: MetadataRequest) -> Any:
        connection = self._connection(address)
        try:
            await connection.connect()
            # A cluster that is starting lists no broker yet.
            while not (answer := await connection.send(request)).brokers:
                await asyncio.sleep(self._retry_backoff)
            return answer
        except _FAILURES as error:
            self._failures[address] = error
            return None
        finally:
            connection.abort()

    def _apply_metadata(self, into: ClusterMetadata, answer: Any) -> None:
        """Take in a metadata response, and disconnect from the brokers that it no longer lists."""
        into.update_metadata(answer)
        if into is self.cluster:
            listed = {broker.nodeId: (broker.host, broker.port) for broker in into.brokers()}
            self._addresses |= listed
            for key in [key for key in (*self._conns, *self._opening) if key[0] not in listed]:
                self._disconnect(key)

    def _disconnect(self, key: _ConnectionKey) -> None:
        """Drop a connection. Whatever waits on it fails, in a way that aiokafka tries again."""
        if key in self._opening:
            self._opening[key].cancel()
        if key in self._conns:
            self._conns.pop(key).abort(CloseReason.CONNECTION_TIMEOUT)

    async def _watch(self) -> None:
        """Refresh the metadata for as long as a broker is slow or a topic is unknown."""
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            self._slow = self._slow_to_open() | self._slow_to_answer()
            # A broker may not yet have heard of a new topic, and a consumer would not ask again.
            if self._slow or any(
                self.cluster.partitions_for_topic(t) is None for t in self._topics
            ):
                self.force_metadata_update()

    def _slow_to_open(self) -> set[int]:
        """The brokers that are slow to accept a connection. Attempts past the limit are ended."""
        for key in self._opening:
            self._opening_for[key] = self._opening_for.get(key, -_WATCH_SECONDS) + _WATCH_SECONDS
            if self._opening_for[key] >= CONNECT_SECONDS:
                self._disconnect(key)
        return {node for (node, _), seconds in self._opening_for.items() if seconds}

    def _slow_to_answer(self) -> set[int]:
        """The brokers that owe an answer. Connections silent past the limit are dropped."""
        slow = set()
        for (node, group), connection in list(self._conns.items()):
            if not (overdue := connection.overdue(_WATCH_SECONDS)):
                continue
            slow.add(node)
            kind = node, connection.awaited_api_key
            patience = _RECONNECT_SECONDS * 2 ** self._reconnects[kind]
            if overdue >= min(patience, self._request_timeout_ms / 1000):
                log.error("broker %s is silent: connecting again", node)
                self._reconnects[kind] += 1
                connection.note_dead()
                self._disconnect((node, group))
        return slow
