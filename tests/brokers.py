"""Apache Kafka as tests want it: quick to start, and as three brokers that can be made to fail."""

import hashlib
import os
import signal
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from tests.link import Link
from tests.support import eventually, quiet_port
from underlier.brokers.local import HOST, LocalKafka, free_port
from underlier.kafka.cluster import Cluster
from underlier.settings import Settings

# A broker that has not been heard from for this long loses its partitions. Kafka's default is 9 s.
BROKER_SESSION_SECONDS = 3
_SMALL_JAVA = "-Xms192m -Xmx512m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -XX:-UsePerfData"
_SMALL_KAFKA = {
    "log.cleaner.dedupe.buffer.size": 2**22,
    "log.index.size.max.bytes": 2**19,
    "metadata.max.idle.interval.ms": 5000,
    "num.io.threads": 2,
    "num.network.threads": 1,
    "background.threads": 2,
}


class QuickKafka(LocalKafka):
    """A broker in a small JVM, which can be crashed or hung.

    The first to stop cleanly leaves its loaded classes for the rest to map. `listeners` adds
    loopback listeners by security protocol, such as SASL_SSL, at `ports`; `config` and
    `format_arguments` give them their keys and users. `classpath` adds plug-ins.
    """

    def __init__(
        self, folder, *, config=None, listeners=(), format_arguments=(), classpath=(), **options
    ):
        cache = Settings().cache_dir
        super().__init__(folder, cache, config=_SMALL_KAFKA | (config or {}), **options)
        self.ports |= {name: free_port() for name in listeners}
        protocols = ["CONTROLLER:PLAINTEXT", *(f"{n}:{n}" for n in ("PLAINTEXT", *listeners))]
        self.config.setdefault("listener.security.protocol.map", ",".join(protocols))
        self._format_arguments = format_arguments
        java, _, jars = self._java
        self._java[-1] = os.pathsep.join([jars, *map(str, classpath)])
        build = f"{Path(java).resolve().stat().st_mtime_ns} {jars.split('*')[0]}"
        self._classes = cache / f"classes-{hashlib.sha256(build.encode()).hexdigest()[:12]}.jsa"
        self._dump = None
        self.leaves_classes = not classpath
        self._java += [*_SMALL_JAVA.split(), "-Xlog:disable"]
        if self._classes.exists():
            self._java.append(f"-XX:SharedArchiveFile={self._classes}")
        self._java_options = []

    def start(self):
        self._java_options, self._dump = [], None
        if self.leaves_classes and not self._classes.exists():
            self._classes.parent.mkdir(parents=True, exist_ok=True)
            self._dump = self._classes.with_suffix(f".{uuid.uuid4().hex}")
            self._java_options = [f"-XX:ArchiveClassesAtExit={self._dump}"]
        super().start()

    def stop(self):
        process = self._guardian
        self.send_signal(signal.SIGCONT)
        super().stop()
        if self._dump and self._dump.exists():
            whole = process and process.returncode == 128 + signal.SIGTERM
            self._dump.replace(self._classes) if whole else self._dump.unlink()

    def kill(self):
        """A crash. `start` brings the broker back on the same ports and data."""
        if self.running:
            self.send_signal(signal.SIGKILL)
            # The guardian dies too, so only the ports show when the broker has gone.
            eventually(lambda: all(free_port(port) == port for port in self.ports.values()))
        self.stop()

    def send_signal(self, number):
        """SIGSTOP hangs the broker with its ports open, and SIGCONT wakes it."""
        if self.running:
            os.killpg(self._guardian.pid, number)

    def _format_command(self, properties):
        return [*super()._format_command(properties), *self._format_arguments]


class ThreeBrokers:
    """A context manager. `nodes` are by id, from 1, and each is a broker and a controller.

    With `linked`, clients reach each broker through its entry in `links`, which can be cut.
    `config` and the other options are QuickKafka's, for every node.
    """

    def __init__(self, folder, *, linked=False, config=None, **options):
        self.nodes = {n: QuickKafka(Path(folder, f"broker-{n}"), **options) for n in (1, 2, 3)}
        for node in self.nodes.values():
            node.ports = {name: quiet_port() for name in (*node.ports, "REPLICATION")}
            node.address = f"{HOST}:{node.ports['PLAINTEXT']}"
        self.links = {n: Link(b.ports["PLAINTEXT"]) for n, b in self.nodes.items() if linked}
        voters = ",".join(f"{n}@{HOST}:{b.ports['CONTROLLER']}" for n, b in self.nodes.items())
        self.addresses = {}
        for number, node in self.nodes.items():
            node._cluster_id = self.nodes[1]._cluster_id
            node.leaves_classes &= number == 1
            self.addresses[number] = (self.links[number] if linked else node).address
            node.config |= {
                "node.id": number,
                "controller.quorum.voters": voters,
                "inter.broker.listener.name": "REPLICATION",
                "listener.security.protocol.map": ",".join(f"{n}:PLAINTEXT" for n in node.ports),
                "advertised.listeners": f"PLAINTEXT://{self.addresses[number]},"
                f"REPLICATION://{HOST}:{node.ports['REPLICATION']}",
                "offsets.topic.replication.factor": 3,
                "transaction.state.log.replication.factor": 3,
                "transaction.state.log.min.isr": 2,
                "broker.session.timeout.ms": BROKER_SESSION_SECONDS * 1000,
                "controller.quorum.election.backoff.max.ms": 300,
                "replica.fetch.backoff.ms": 200,
                **(config or {}),
            }
        self.address = ",".join(self.addresses.values())

    def __enter__(self):
        try:
            self.start_all()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        # Only to leave its classes does one stop cleanly, which takes longer.
        if self.nodes[1]._dump:
            self.nodes[1].stop()
        self.crash_all()
        for link in self.links.values():
            link.close()

    def cluster(self, **settings):
        """Under a topic prefix of its own. The topics are not yet created."""
        settings = {"broker": self.address, "prefix": f"t{uuid.uuid4().hex[:8]}."} | settings
        return Cluster(settings["broker"], Settings(**settings))

    def admin(self, without=None):
        """confluent-kafka's, which starts from the brokers other than `without`."""
        return AdminClient(self.direct(without))

    def direct(self, without=None):
        """For confluent-kafka: past any links, and quick to give up on a broker that hangs."""
        ports = [node.ports["REPLICATION"] for n, node in self.nodes.items() if n != without]
        return {
            "bootstrap.servers": ",".join(f"{HOST}:{port}" for port in ports),
            "socket.timeout.ms": 2000,
            "socket.connection.setup.timeout.ms": 2000,
            "topic.metadata.refresh.interval.ms": 1000,
            "reconnect.backoff.max.ms": 300,
            "log_level": 0,
        }

    def wait_for(self, probe, without=None, seconds=120):
        """The first true result of `probe`, which is given the cluster's metadata."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            # A new client each time: an old one may have learned of a broker that has hung.
            with suppress(KafkaException):
                if result := probe(self.admin(without).list_topics(timeout=1)):
                    return result
            time.sleep(0.15)
        raise AssertionError(f"gave up waiting for the brokers: see {self.nodes[1].log}")

    def wait_until_whole(self):
        """Every broker is back, and every copy is in sync."""
        self.wait_for(
            lambda now: (
                len(now.brokers) == 3
                and all(len(p.isrs) == len(p.replicas) > 0 for p in partitions(now))
            )
        )

    def wait_until_replaced(self, number):
        """The others have given this broker up, and lead its partitions."""
        self.wait_for(
            lambda now: (
                number not in now.brokers and all(p.leader != number for p in partitions(now))
            ),
            without=number,
        )

    def crash_all(self):
        self._on_each(QuickKafka.kill)

    def start_all(self):
        # No node answers until most of them are up.
        self._on_each(QuickKafka.start)
        self.wait_until_whole()

    def _on_each(self, action):
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(action, self.nodes.values()))


def partitions(metadata):
    return [p for topic in metadata.topics.values() for p in topic.partitions.values()]
