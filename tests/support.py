"""Running the real commands, and talking to Kafka as a user's own client would."""

import io
import itertools
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
import uuid
from contextlib import contextmanager
from unittest.mock import patch

from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition

from underlier.brokers.local import free_port

UNDERLIER = [sys.executable, "-m", "underlier"]
# Below the ports that the system hands out, which may be taken before their server listens.
# Processes that run tests side by side have a share each.
_SHARE = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
_OURS = range(20_000 + _SHARE, 32_000, int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1)))
_PORTS = itertools.cycle(random.Random().sample(_OURS, len(_OURS)))


def quiet_port():
    return next(port for port in _PORTS if free_port(port) == port)


def underlier(*arguments, status=0, program=UNDERLIER, **options):
    command = [*program, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def in_process(*arguments, status=0):
    """As `underlier`, a second sooner. Not for a command that reads its input or needs a broker.

    With `status=None`, any will do.
    """
    from underlier.cli.main import main

    command, code = ["underlier", *map(str, arguments)], 0
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with patch.multiple(sys, argv=command, stdout=out, stderr=err):
        try:
            main()
        except SystemExit as ended:
            code = ended.code or 0
    done = subprocess.CompletedProcess(
        command, code, *(s.buffer.getvalue().decode() for s in (out, err))
    )
    assert status in (None, code), done.stdout + done.stderr
    return done


def json_lines(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def flags(cluster):
    return ["--broker", cluster.address, "--prefix", cluster.settings.prefix]


def now():
    return int(time.time() * 1000)


def eventually(probe, seconds=60, context=lambda: ""):
    """The first true result of `probe`. The limit only ends a test that has failed."""
    deadline = time.monotonic() + seconds
    while not (result := probe()):
        assert time.monotonic() < deadline, f"gave up waiting. {context()}"
        time.sleep(0.05)
    return result


def http_get(url):
    try:
        with urllib.request.urlopen(url, timeout=5) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return None, ""


class Process:
    """A long-running command, with its output in a file."""

    def __init__(self, *arguments, program=UNDERLIER, **options):
        self._output = tempfile.NamedTemporaryFile()  # noqa: SIM115
        command = [*program, *map(str, arguments)]
        self.process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=self._output, stderr=self._output, **options
        )

    def output(self):
        with open(self._output.name, errors="replace") as file:  # noqa: PTH123
            return file.read()

    def wait_for(self, probe):
        def alive_and():
            assert self.process.poll() is None, self.output()
            return probe()

        return eventually(alive_and, 120, self.output)

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        try:
            return self.process.wait(60)
        finally:
            self.process.kill()


class Worker(Process):
    def __init__(self, cluster, *arguments, **options):
        self.port = quiet_port()
        super().__init__("worker", *flags(cluster), "--port", self.port, *arguments, **options)

    def get(self, path):
        return http_get(f"http://127.0.0.1:{self.port}{path}")

    def ready(self):
        self.wait_for(lambda: self.get("/readyz")[0] == 200)
        return self


@contextmanager
def worker(cluster, *arguments, **options):
    """A ready worker process, which has created the topics."""
    running = Worker(cluster, *arguments, **options)
    try:
        yield running.ready()
    finally:
        running.stop()


class Plain:
    """confluent-kafka, with no code of ours. Topics are named without their prefix."""

    def __init__(self, cluster):
        self._prefix = cluster.settings.prefix
        self._config = {"bootstrap.servers": cluster.address, "log_level": 0}
        self._producer = Producer({**self._config, "message.max.bytes": 13_000_000})
        self._consumers = {}
        self._read = {}

    def send(self, topic, *values, **options):
        failures = []
        for value in values:
            raw = json.dumps(value) if isinstance(value, dict) else value
            self._producer.produce(
                self._prefix + topic, raw, on_delivery=lambda e, _: failures.append(e), **options
            )
        assert self._producer.flush(30) == 0
        assert not any(failures), failures

    def quote(self, symbol, last, ts=None, **options):
        quote = {"symbol": symbol, "last": last, "ts": ts or now()}
        self.send("quotes", quote, key=symbol, **options)

    def read(self, topic):
        """Every record that has arrived so far."""
        if topic not in self._consumers:
            name = self._prefix + topic
            config = {"group.id": uuid.uuid4().hex, "enable.auto.commit": False}
            consumer = Consumer({**self._config, **config, "fetch.wait.max.ms": 50})
            numbers = consumer.list_topics(name, timeout=30).topics[name].partitions
            consumer.assign([TopicPartition(name, n, OFFSET_BEGINNING) for n in numbers])
            self._consumers[topic], self._read[topic] = consumer, []
        while messages := self._consumers[topic].consume(10_000, 0.1):
            self._read[topic] += [json.loads(m.value()) for m in messages if not m.error()]
        return self._read[topic]

    def latest(self, root, topic="prices"):
        return next((p for p in reversed(self.read(topic)) if p["root"] == root), {})

    def expect(self, root, topic="prices", **fields):
        """Waits until the root's latest record has these fields."""

        def found():
            latest = self.latest(root, topic)
            return all(latest.get(name) == value for name, value in fields.items()) and latest

        return eventually(found, context=lambda: f"{root} is {self.latest(root, topic)}")

    def close(self):
        for consumer in self._consumers.values():
            consumer.close()
