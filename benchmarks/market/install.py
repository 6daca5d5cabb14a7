"""Installs the peers on first use, in the user's cache, where every checkout finds them."""

import fcntl
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from benchmarks.market.ledger import BenchmarkError
from underlier.model.record import content_id
from underlier.settings import Settings

REQUIREMENTS = Path(__file__).with_name("requirements.txt")
POM = Path(__file__).with_name("peers") / "kafka_streams" / "pom.xml"


def quix_python() -> Path:
    with _cached("quix", [REQUIREMENTS]) as (venv, missing):
        python = venv / "bin" / "python"
        if missing:
            _run(sys.executable, "-m", "venv", venv)
            _run(python, "-m", "pip", "install", "--quiet", "-r", REQUIREMENTS)
    return python


def java_classpath() -> str:
    sources = [POM, *sorted(POM.with_name("src").rglob("*.java"))]
    with _cached("kafka-streams", sources) as (folder, missing):
        if missing:
            shutil.copytree(POM.with_name("src"), folder / "src")
            pom = shutil.copy(POM, folder)
            _run("mvn", "-q", "-B", "-f", pom, "compile", "dependency:copy-dependencies")
    return os.pathsep.join(str(folder / "target" / part) for part in ("classes", "dependency/*"))


@contextmanager
def _cached(name: str, sources: Sequence[Path]) -> Iterator[tuple[Path, bool]]:
    """The folder for these very sources, and whether the block has yet to fill it."""
    cache = Settings().cache_dir / "peers"
    cache.mkdir(parents=True, exist_ok=True)
    folder = cache / f"{name}-{content_id(*(path.read_bytes() for path in sources))}"
    with (cache / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if missing := not (folder / "installed").exists():
            print(f"Installing {folder}, once.", file=sys.stderr)
            shutil.rmtree(folder, ignore_errors=True)
        yield folder, missing
        (folder / "installed").touch()


def _run(*command: str | Path) -> None:
    try:
        subprocess.run(command, stdout=sys.stderr, check=True, timeout=900)
    except (OSError, subprocess.SubprocessError) as error:
        raise BenchmarkError(f"cannot install a peer: {error}") from None
