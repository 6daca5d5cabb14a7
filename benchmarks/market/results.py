"""The figures of a run, merged with those of earlier pieces, and where they were measured."""

import fcntl
import json
import os
import platform
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.market.contenders import KAFKA_STREAMS, KAFKA_STREAMS_AVRO, PEERS
from benchmarks.market.install import POM, REQUIREMENTS
from benchmarks.market.intervals import CONFIDENCE, PERCENTILES, Estimate
from benchmarks.market.plan import Plan
from benchmarks.market.process import environment
from benchmarks.market.workload import LOADS
from underlier.brokers.distribution import find_jars, find_java
from underlier.settings import Settings


class Results:
    """`figures[part][contender]`. With a file, it starts from that file and keeps it current."""

    def __init__(self, file: Path | None = None) -> None:
        self._file = file
        self.figures: dict[str, dict[str, Any]] = {}
        self.conditions: dict[str, str] = {}
        with self._merging():
            pass

    def add(self, part: str, contender: str, figures: dict[str, Any], conditions: str) -> None:
        with self._merging():
            kept = self.figures.setdefault(part, {}).get(contender, {})
            self.figures[part][contender] = kept | figures
            self.conditions[f"{part} {contender}"] = conditions

    def discard(self, part: str, contender: str) -> None:
        """After a failure, an older figure must not pass for this run's."""
        with self._merging():
            self.figures.get(part, {}).pop(contender, None)
            self.conditions.pop(f"{part} {contender}", None)

    def clear(self) -> None:
        with self._merging():
            self.figures, self.conditions = {}, {}

    def get(self, *path: str) -> Any:
        found: Any = self.figures
        for name in path:
            found = found.get(name) if found else None
        return found

    def ratio(self, load: str, peer: str, ours: str = "underlier") -> float | None:
        """Our quotes a second over the peer's."""
        return self._over(load, "rate", ours, peer)

    def cpu_ratio(self, load: str, peer: str, ours: str = "underlier") -> float | None:
        """Our quotes a CPU second over the peer's."""
        return self._over(load, "cpu", peer, ours)

    def over_kafka_streams(self, load: str) -> tuple[float | None, float | None]:
        """Our quotes a second, and a CPU second, each over the Kafka Streams that has more."""
        return (
            _least([self.ratio(load, peer) for peer in KAFKA_STREAMS]),
            _least([self.cpu_ratio(load, peer) for peer in KAFKA_STREAMS]),
        )

    def latency(self, name: str, load: str, percentile: str) -> Estimate | None:
        found = self.get("latency", name, load, percentile)
        return Estimate(*found) if found else None

    def best_latency(self, peers: Sequence[str], load: str, percentile: str) -> Estimate | None:
        """The lowest among those that kept up, if all of them ran."""
        if not all(self.get("latency", peer, load) for peer in peers):
            return None
        found = (self.latency(peer, load, percentile) for peer in peers)
        return min(filter(None, found), key=lambda estimate: estimate.value, default=None)

    def latency_ratio(self, load: str, percentile: str) -> float | None:
        """Our latency over the better Kafka Streams'."""
        ours = self.latency("underlier", load, percentile)
        theirs = self.best_latency(KAFKA_STREAMS, load, percentile)
        return ours.value / theirs.value if ours and theirs else None

    def nested_json_cost(self, load: str) -> float | None:
        """The CPU of a quote in nested JSON over that of one in our own shape."""
        return self._over(load, "cpu", "nested_json", "underlier")

    def avro_ratio(self, load: str) -> float | None:
        """Our Avro quotes a CPU second over those of the stronger Kafka Streams."""
        return _least([self.cpu_ratio(load, peer, "avro") for peer in KAFKA_STREAMS_AVRO])

    def ratios(self) -> dict[str, dict[str, float]]:
        ratios = {}
        for load in LOADS:
            found = {peer: self.ratio(load, peer) for peer in PEERS}
            found["kafka_streams_cpu"] = self.cpu_ratio(load, "kafka_streams")
            found["packed_cpu"] = self.cpu_ratio(load, "packed")
            found |= {name: self.latency_ratio(load, name) for name in PERCENTILES}
            found["nested_json_cost"] = self.nested_json_cost(load)
            found["avro_cpu"] = self.avro_ratio(load)
            ratios[load] = {name: round(ratio, 3) for name, ratio in found.items() if ratio}
        return ratios

    def _over(self, load: str, figure: str, *contenders: str) -> float | None:
        above, below = (self.get("throughput", name, load, figure) for name in contenders)
        return median(above) / median(below) if above and below else None

    @contextmanager
    def _merging(self) -> Iterator[None]:
        """Another run may be adding its own parts to the file."""
        if self._file is None:
            yield
            return
        self._file.parent.mkdir(parents=True, exist_ok=True)
        with self._file.open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            saved = json.loads(self._file.read_text() or "{}")
            self.figures, self.conditions = saved.get("figures", {}), saved.get("conditions", {})
            yield
            saved = {"figures": self.figures, "conditions": self.conditions}
            self._file.write_text(json.dumps(saved, indent=1))


def describe_runs(part: str, plan: Plan) -> str:
    """A sentence to a line, so that the report can say each only once."""
    lead = f"From the {plan.kind} benchmark, seed {plan.seed}.\n"
    if (plan.latency_runs if part == "latency" else plan.runs) == 1:
        return f"{lead}A figure with no brackets is from one run."
    if part == "latency":
        return (
            f"{lead}Latency is pooled over {plan.latency_runs} interleaved runs of "
            f"{plan.latency_seconds:g} s, with its {CONFIDENCE:.0%} interval in brackets."
        )
    return (
        f"{lead}Rates and CPU are medians of {plan.runs} runs of about {plan.run_seconds:g} s, "
        "with the lowest and highest in brackets."
    )


def describe_machine() -> str:
    cpu = _find(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()) or platform.machine()
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    java = subprocess.run([find_java(), "-version"], capture_output=True, text=True, check=True)
    broker = next(find_jars(Settings().cache_dir, print).glob("kafka_2.13-*.jar"))
    # Its own words, which say whether the kernel is compiled.
    ours = subprocess.check_output(
        [sys.executable, "-m", "underlier", "--version"], env=environment(), text=True
    )
    versions = {
        "Apache Kafka": _find(r"-([\d.]+)\.jar", broker.name),
        "Python": platform.python_version(),
        "Java": _find(r'version "(.+?)"', java.stderr),
        "aiokafka": version("aiokafka"),
        "faust-streaming": version("faust-streaming"),
        "Quix Streams": _find(r"quixstreams==(\S+)", REQUIREMENTS.read_text()),
        "Kafka Streams": _find(r"<kafka.version>(.+?)<", POM.read_text()),
    }
    return (
        f"Measured on {date.today()} on {len(os.sched_getaffinity(0))} cores ({cpu}) and "
        f"{memory:.0f} GiB under Linux, shared by the contender, the broker and the harness. "
        f"`{' '.join(ours.split())}`, "
        f"{', '.join(f'{name} {number}' for name, number in versions.items())}."
    )


def _least(ratios: Sequence[float | None]) -> float | None:
    """None unless every peer ran: the one that is missing might be the stronger."""
    return min(filter(None, ratios)) if all(ratios) else None


def _find(pattern: str, text: str) -> str:
    found = re.search(pattern, text)
    return found[1] if found else ""
