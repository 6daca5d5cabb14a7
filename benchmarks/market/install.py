"""Installs the peers on first use, apart from the product's own environment."""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks.market.ledger import BenchmarkError
from benchmarks.market.process import REPOSITORY
from underlier.model.record import content_id

REQUIREMENTS = Path(__file__).with_name("requirements.txt")
POM = Path(__file__).with_name("peers") / "kafka_streams" / "pom.xml"


def quix_python() -> Path:
    venv = REPOSITORY / ".venv-bench"
    python = venv / "bin" / "python"
    steps = [
        [sys.executable, "-m", "venv", venv],
        [python, "-m", "pip", "install", "--quiet", "-r", REQUIREMENTS],
    ]
    _once("Quix Streams", venv, [REQUIREMENTS], steps)
    return python


def java_classpath() -> str:
    target = POM.with_name("target")
    sources = [POM, *sorted(POM.with_name("src").rglob("*.java"))]
    build = ["mvn", "-q", "-B", "-f", POM, "compile", "dependency:copy-dependencies"]
    _once("Kafka Streams", target, sources, [["rm", "-rf", target], build])
    return f"{target / 'classes'}{os.pathsep}{target / 'dependency' / '*'}"


def _once(
    name: str, folder: Path, sources: Sequence[Path], steps: Sequence[Sequence[str | Path]]
) -> None:
    stamp, wanted = folder / "made-from", content_id(*(path.read_bytes() for path in sources))
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing {name}, once.", file=sys.stderr)
    for step in steps:
        try:
            subprocess.run(step, stdout=sys.stderr, check=True, timeout=900)
        except (OSError, subprocess.SubprocessError) as error:
            raise BenchmarkError(f"cannot install {name}: {error}") from None
    stamp.write_text(wanted)
