"""Who runs, and the command that starts each."""

import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

from benchmarks.market import install, shapes
from underlier.brokers.distribution import find_java

Tuning = Literal["throughput", "latency"]
CONFLATE_MS = 100


class Setup(NamedTuple):
    broker: str
    prefix: str
    book: Path
    tuning: Tuning
    port: int
    registry: str = ""


class Contender(NamedTuple):
    title: str
    command: Callable[[Setup], list[str]]
    variables: Mapping[str, str] = {}
    every_tick: bool = True
    real_prices: bool = True
    # How many times the usual warm-up it gets.
    warm_up: int = 1
    # The least that it gets before its first load, however short the run.
    first_warm_seconds: float = 0
    # One that works in timed commits would lose much of a shorter run to them.
    least_seconds: float = 0
    # Of the quotes that it is given, if that is not our own.
    shape: shapes.Shape | None = None


def _worker(setup: Setup, conflate_ms: int) -> list[str]:
    options = {
        "role": "pricer",
        "broker": setup.broker,
        "prefix": setup.prefix,
        "port": setup.port,
        "conflate-ms": conflate_ms,
        "stale-after": 1e9,
        # It is held still while others are timed, and must not lose its partitions meanwhile.
        "session-timeout": 600,
    }
    flags = (f"--{name}={value}" for name, value in options.items())
    return [sys.executable, "-m", "underlier", "worker", *flags]


def _mapped(setup: Setup) -> list[str]:
    registry = [f"--schema-registry={setup.registry}"] if setup.registry else []
    return [*_worker(setup, 0), f"--quote-fields={shapes.FIELDS}", *registry]


def _arguments(setup: Setup) -> list[str]:
    return [setup.broker, setup.prefix, str(setup.book), setup.tuning]


def _python(python: str | Path, peer: str, setup: Setup) -> list[str]:
    return [str(python), "-m", f"benchmarks.market.peers.{peer}", *_arguments(setup)]


def _java(design: str, encoding: str, setup: Setup) -> list[str]:
    collector = "Parallel" if setup.tuning == "throughput" else "G1"
    jvm = ["-Xmx1g", f"-XX:+Use{collector}GC", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"]
    program = ["-cp", install.java_classpath(), "peer.Main"]
    return [find_java(), *jvm, *program, *_arguments(setup), design, encoding]


def _kafka_streams(title: str, design: str, shape: shapes.Shape | None = None) -> Contender:
    command = partial(_java, design, "avro" if shape else "json")
    return Contender(title, command, warm_up=5, first_warm_seconds=15, shape=shape)


CONTENDERS = {
    "underlier": Contender("Underlier", lambda setup: _worker(setup, 0)),
    "kafka_streams": _kafka_streams("Kafka Streams", "plain"),
    "packed": _kafka_streams("Kafka Streams, packed", "packed"),
    "limit": Contender(
        "Bare aiokafka loop",
        lambda setup: _python(sys.executable, "bare_loop", setup),
        real_prices=False,
    ),
    "twin": Contender(
        "Underlier's Python twin", lambda setup: _worker(setup, 0), {"UNDERLIER_KERNEL": "python"}
    ),
    "quix": Contender(
        "Quix Streams", lambda setup: _python(install.quix_python(), "quix", setup), least_seconds=4
    ),
    "faust": Contender(
        "Plain Faust", lambda setup: _python(sys.executable, "plain_faust", setup), least_seconds=4
    ),
    "conflated": Contender(
        f"Underlier, conflated to {CONFLATE_MS} ms",
        lambda setup: _worker(setup, CONFLATE_MS),
        every_tick=False,
    ),
    "nested_json": Contender("Underlier, nested JSON", _mapped, shape=shapes.NESTED_JSON),
    "avro": Contender("Underlier, Avro", _mapped, shape=shapes.AVRO),
    "kafka_streams_avro": _kafka_streams("Kafka Streams, Avro", "plain", shapes.AVRO),
    "packed_avro": _kafka_streams("Kafka Streams, packed, Avro", "packed", shapes.AVRO),
    "protobuf": Contender("Underlier, Protobuf", _mapped, shape=shapes.PROTOBUF),
}
KAFKA_STREAMS = ("kafka_streams", "packed")
KAFKA_STREAMS_AVRO = ("kafka_streams_avro", "packed_avro")
INSTALLERS = {
    "quix": install.quix_python,
    **dict.fromkeys(KAFKA_STREAMS + KAFKA_STREAMS_AVRO, install.java_classpath),
}
PEERS = ("faust", "quix", "kafka_streams", "limit")
