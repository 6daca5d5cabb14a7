"""Apache Kafka as one KRaft node on loopback, started and stopped by us."""

import base64
import errno
import os
import re
import shutil
import socket
import subprocess
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, Self

from underlier.brokers import guardian
from underlier.brokers.distribution import find_jars, find_java
from underlier.brokers.locks import try_lock
from underlier.model.errors import UnderlierError

HOST = "127.0.0.1"
_START_SECONDS = 120
_NO_SPACE = errno.ENOSPC, errno.EDQUOT
_LEAST_FREE = 16 * 2**20
_JAVA_OPTIONS = ("-Xmx1g", "-XX:+UseG1GC", "-XX:MaxGCPauseMillis=20")


def free_port(preferred: int = 0) -> int:
    """A free loopback port: `preferred` if it is free."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, preferred))
        except OSError:
            probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


class LocalKafka:
    """A local broker, as a context manager. `config` overrides its server properties.

    Data stays in `folder`, and the broker never outlives this process.
    """

    def __init__(
        self,
        folder: Path,
        cache: Path,
        *,
        port: int = 0,
        config: Mapping[str, str] | None = None,
        tell: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._java = [find_java(), "-cp", str(find_jars(cache, tell) / "*")]
        self._java_options: Sequence[str] = _JAVA_OPTIONS
        self._cluster_id = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        self._folder = folder.resolve()
        self.config = dict(config or {})
        self._guardian: subprocess.Popen[bytes] | None = None
        self._lock: IO[str] | None = None
        self.ports = {"CONTROLLER": free_port(), "PLAINTEXT": port or free_port()}
        self.address = f"{HOST}:{self.ports['PLAINTEXT']}"
        self.log = self._folder / "kafka.log"

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException as error:
            self.stop()
            if isinstance(error, OSError) and error.errno in _NO_SPACE:
                raise self._disk_full() from None
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        """Start the broker, and return once it answers."""
        self._folder.mkdir(parents=True, exist_ok=True)
        self._lock = (self._folder / "lock").open("w")
        if not try_lock(self._lock):
            raise UnderlierError(
                f"a local broker is already running in {self._folder}: stop it, or see --data-dir"
            )
        if free_port(self.ports["PLAINTEXT"]) != self.ports["PLAINTEXT"]:
            raise UnderlierError(f"{self.address} is in use: see --kafka-port")
        properties = self._folder / "server.properties"
        properties.write_text("".join(f"{k}={v}\n" for k, v in self._properties().items()))
        with self.log.open("wb") as log:
            is_new = not (self._folder / "data" / "meta.properties").exists()
            if is_new and subprocess.call(self._format_command(properties), stdout=log, stderr=log):
                raise self._failure("format its data folder")
            jvm = [
                *self._java_options,
                "-Djava.awt.headless=true",
                "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
                "-Djava.net.preferIPv4Stack=true",
            ]
            command = [*self._java, *jvm, "kafka.Kafka", str(properties)]
            lock = [self._lock.fileno()]
            self._guardian = guardian.spawn(command, stdout=log, stderr=log, pass_fds=lock)
        deadline = time.monotonic() + _START_SECONDS
        while not self._answers():
            if not self.running or time.monotonic() > deadline:
                raise self._failure("start")
            time.sleep(0.1)

    @property
    def running(self) -> bool:
        return self._guardian is not None and self._guardian.poll() is None

    def check(self) -> None:
        """Raise, with the cause, if the broker has died."""
        if not self.running:
            raise self._failure("go on")

    def stop(self) -> None:
        if self._guardian:
            self._guardian.communicate()
            self._guardian = None
        if self._lock:
            self._lock.close()
            self._lock = None

    def _properties(self) -> dict[str, object]:
        listeners = {name: f"{name}://{HOST}:{port}" for name, port in self.ports.items()}
        return {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@{HOST}:{self.ports['CONTROLLER']}",
            "controller.listener.names": "CONTROLLER",
            "listeners": ",".join(listeners.values()),
            "advertised.listeners": ",".join(listeners.values()),
            "listener.security.protocol.map": "CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT",
            "log.dirs": self._folder / "data",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.num.partitions": 1,
            "transaction.state.log.min.isr": 1,
            "share.coordinator.state.topic.replication.factor": 1,
            "share.coordinator.state.topic.min.isr": 1,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            # After a crash the node waits this long for its old self to be given up.
            "broker.session.timeout.ms": 4000,
            "broker.heartbeat.interval.ms": 500,
            **self.config,
        }

    def _format_command(self, properties: Path) -> list[str]:
        tool = ["-XX:TieredStopAtLevel=1", "kafka.tools.StorageTool", "format"]
        return [*self._java, *tool, f"--cluster-id={self._cluster_id}", "-c", str(properties)]

    def _answers(self) -> bool:
        """Whether the broker has started.

        The port opens early, so ask for the API versions, which only a started broker gives.
        """
        request = bytes.fromhex("0000000a 0012 0000 00000001 ffff")
        try:
            with socket.create_connection((HOST, self.ports["PLAINTEXT"]), timeout=1) as probe:
                probe.sendall(request)
                return bool(probe.recv(4))
        except OSError:
            return False

    def _failure(self, action: str) -> UnderlierError:
        log = self.log.read_text(errors="replace")
        # On a full disk, Kafka may have had no room to say so.
        if any(os.strerror(code) in log for code in _NO_SPACE) or self._free() < _LEAST_FREE:
            return self._disk_full()
        causes = re.findall(r"\w+(?:Exception|Error): .{1,200}", log)
        cause = f": {causes[-1]}" if causes else ""
        return UnderlierError(f"Apache Kafka could not {action}{cause} (its log is {self.log})")

    def _free(self) -> int:
        return shutil.disk_usage(
            next(filter(Path.exists, (self._folder, *self._folder.parents)))
        ).free

    def _disk_full(self) -> UnderlierError:
        return UnderlierError(
            f"the disk is full: {self._free() // 2**20} MB is left for Kafka in {self._folder}. "
            "Make room and start again, or see --data-dir"
        )
