"""The figures of a run, merged with those of earlier pieces, and where they were measured."""

import json
import os
import platform
import re
import subprocess
from datetime import date
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.market.contenders import PEERS
from benchmarks.market.install import POM, REQUIREMENTS
from benchmarks.market.plan import Plan
from benchmarks.market.workload import LOADS
from underlier.brokers.distribution import find_jars, find_java
from underlier.settings import Settings


class Results:
    """`figures[part][contender]`. With a file, it starts from that file and keeps it current."""

    def __init__(self, file: Path | None = None) -> None:
        self._file = file
        saved = json.loads(file.read_text()) if file and file.exists() else {}
        self.figures: dict[str, dict[str, Any]] = saved.get("figures", {})
        self.conditions: dict[str, str] = saved.get("conditions", {})

    def add(self, part: str, contender: str, figures: dict[str, Any], conditions: str) -> None:
        kept = self.figures.setdefault(part, {}).get(contender, {})
        self.figures[part][contender] = kept | figures
        self.conditions[f"{part} {contender}"] = conditions
        self._save()

    def discard(self, part: str, contender: str) -> None:
        """After a failure, an older figure must not pass for this run's."""
        self.figures.get(part, {}).pop(contender, None)
        self.conditions.pop(f"{part} {contender}", None)
        self._save()

    def get(self, *path: str) -> Any:
        found: Any = self.figures
        for name in path:
            found = found.get(name) if found else None
        return found

    def ratio(self, load: str, peer: str, figure: str = "rate") -> float | None:
        """Our median over the peer's."""
        ours, theirs = (self.get("throughput", who, load, figure) for who in ("underlier", peer))
        return median(ours) / median(theirs) if ours and theirs else None

    def ratios(self) -> dict[str, dict[str, float]]:
        return {
            load: {peer: round(ratio, 3) for peer in PEERS if (ratio := self.ratio(load, peer))}
            for load in LOADS
        }

    def _save(self) -> None:
        if self._file:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            saved = {"figures": self.figures, "conditions": self.conditions}
            self._file.write_text(json.dumps(saved, indent=1))


def describe_conditions(plan: Plan) -> str:
    cpu = _find(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()) or platform.machine()
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    java = subprocess.run([find_java(), "-version"], capture_output=True, text=True, check=True)
    broker = next(find_jars(Settings().cache_dir, print).glob("kafka_2.13-*.jar"))
    versions = {
        "Apache Kafka": _find(r"-([\d.]+)\.jar", broker.name),
        "Python": platform.python_version(),
        "Java": _find(r'version "(.+?)"', java.stderr),
        "Underlier": version("underlier"),
        "aiokafka": version("aiokafka"),
        "faust-streaming": version("faust-streaming"),
        "Quix Streams": _find(r"quixstreams==(\S+)", REQUIREMENTS.read_text()),
        "Kafka Streams": _find(r"<kafka.version>(.+?)<", POM.read_text()),
    }
    return (
        f"Measured on {date.today()} on {len(os.sched_getaffinity(0))} cores ({cpu}) and "
        f"{memory:.0f} GiB under Linux, shared by the contender, the broker and the harness. "
        f"{', '.join(f'{name} {number}' for name, number in versions.items())}. "
        f"Seed {plan.seed}; medians of {plan.runs} runs of about {plan.run_seconds:g} s, "
        "with the lowest and highest in brackets."
    )


def _find(pattern: str, text: str) -> str:
    found = re.search(pattern, text)
    return found[1] if found else ""
