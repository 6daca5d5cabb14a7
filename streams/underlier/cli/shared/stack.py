"""A broker, a worker and the page on one machine, for `up` and `demo`."""

import asyncio
import os
import signal
import sys
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress

import typer
from pydantic import SecretStr

from underlier.brokers import guardian
from underlier.brokers.distribution import KafkaUnavailable
from underlier.brokers.local import HOST, LocalKafka, free_port
from underlier.cli.shared.output import tell
from underlier.kafka.cluster import Cluster
from underlier.model.errors import UnderlierError
from underlier.settings import Settings


class HostedCluster(Cluster):
    """A cluster whose broker this process may have started."""

    kafka: LocalKafka | None = None

    async def watch(self) -> None:
        """Wait for our own Apache Kafka to die, and then raise. With another broker, for ever."""
        while True:
            if self.kafka:
                self.kafka.check()
            await asyncio.sleep(0.5)


@contextmanager
def running_broker(settings: Settings, *, quietly: bool = False) -> Iterator[HostedCluster]:
    """The cluster to use, with its broker started if it is `local` or `memory`.

    With none named it is `local` if Apache Kafka can be had, or else `memory`.
    """
    # Until the event loop takes over, a signal must unwind the stack that stops the broker.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    choice, because = settings.broker or "local", ""
    with ExitStack() as stack:
        address, kafka = choice, None
        if choice == "local":
            port = settings.kafka_port or free_port(9092)
            try:
                kafka = LocalKafka(
                    settings.data_dir / "kafka", settings.cache_dir, port=port, tell=tell
                )
            except KafkaUnavailable as error:
                if settings.broker:
                    raise
                choice, because = "memory", f" ({error})"
            else:
                tell(f"Starting Apache Kafka, with its data in {settings.data_dir / 'kafka'}")
                address = stack.enter_context(kafka).address
        if choice == "memory":
            from underlier.brokers.memory import MEMORY_LIMITS, memory_broker

            if not quietly:
                tell(f"Using the memory broker{because}: {MEMORY_LIMITS}.")
            address = stack.enter_context(memory_broker())
        if settings.kafka_port and not kafka:
            tell(f"--kafka-port cannot be obeyed: only `--broker local` takes it. Using {address}.")
        cluster = HostedCluster(address, settings)
        cluster.kafka = kafka
        try:
            yield cluster
        except Exception:
            # Whatever else has failed, a dead broker is the cause.
            if kafka:
                kafka.check()
            raise


class ChildProcess:
    """A command in a process of its own, so that the page and the terminal never slow a price."""

    def __init__(
        self,
        cluster: Cluster,
        command: Sequence[str],
        health_port: int,
        extra_variables: Mapping[str, str],
    ) -> None:
        self._name = command[0]
        self._port = health_port or free_port()
        settings = dict(cluster.settings) | {
            "broker": cluster.address,
            "host": HOST,
            "port": self._port,
        }
        # It shares our stderr, where all else is plain text, on a terminal or not.
        if settings["log_format"] == "auto":
            settings["log_format"] = "text"
        variables = {
            f"UNDERLIER_{name.upper()}": (
                value.get_secret_value() if isinstance(value, SecretStr) else str(value)
            )
            for name, value in settings.items()
            if value is not None
        }
        # The settings above stand for our variables, but for the one that is read on import.
        variables |= {
            name: value
            for name, value in os.environ.items()
            if not name.startswith("UNDERLIER_") or name == "UNDERLIER_KERNEL"
        }
        # -P: a folder named like a module must not shadow it.
        python = [sys.executable, "-P", "-m", "underlier"]
        self._process = guardian.spawn([*python, *command], env={**variables, **extra_variables})

    async def ready(self) -> None:
        """Return once its readiness check passes."""
        while True:
            self._raise_if_ended()
            with suppress(OSError):
                reader, writer = await asyncio.open_connection(HOST, self._port)
                writer.write(b"GET /readyz HTTP/1.0\r\n\r\n")
                answer = await reader.read()
                writer.close()
                if answer[9:12] == b"200":
                    return
            await asyncio.sleep(0.1)

    async def watch(self) -> None:
        """Wait for the process to end, and then raise."""
        while True:
            self._raise_if_ended()
            await asyncio.sleep(0.5)

    async def stop(self) -> None:
        await asyncio.to_thread(self._process.communicate)

    def _raise_if_ended(self) -> None:
        status = self._process.poll()
        if status == 1 and self._name == "feed":
            # The feed has already printed the cause.
            raise typer.Exit(1)
        if status is not None:
            raise UnderlierError(f"the {self._name} has stopped")


@asynccontextmanager
async def child_process(
    cluster: Cluster, *command: str, health_port: int = 0, variables: Mapping[str, str] = {}
) -> AsyncIterator[ChildProcess]:
    child = ChildProcess(cluster, command, health_port, variables)
    try:
        yield child
    finally:
        await child.stop()
