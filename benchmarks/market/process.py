"""A contender's processes and their descendants: holding them, and what they use. Needs Linux."""

import ctypes
import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from benchmarks.market.ledger import BenchmarkError

REPOSITORY = Path(__file__).resolve().parents[2]
_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl


def environment() -> dict[str, str]:
    """Without the caller's own settings, such as a TLS login, which must not reach a worker."""
    return {name: v for name, v in os.environ.items() if not name.startswith("UNDERLIER_")}


class Processes:
    def __init__(
        self, commands: Sequence[Sequence[str]], variables: Mapping[str, str], folder: Path
    ) -> None:
        self._log = folder / "contender.log"
        ours = {"PYTHONPATH": str(REPOSITORY), "UNDERLIER_DATA_DIR": str(folder)}
        with self._log.open("wb") as log:
            self._children = [
                subprocess.Popen(
                    command,
                    cwd=folder,
                    env={**environment(), **ours, **variables},
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                    # Not even a killed harness leaves a contender behind.
                    preexec_fn=lambda: _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL),
                )
                for command in commands
            ]
        self._groups = [child.pid for child in self._children]

    def kill(self) -> None:
        """Its topics are about to be deleted, so there is nothing for it to save."""
        self._signal(signal.SIGKILL)
        for child in self._children:
            child.wait()

    @contextmanager
    def profiled(self, profiler: Sequence[str]) -> Iterator[None]:
        """Runs the command, if any, with the first process's id added, until the block ends."""
        if not profiler:
            yield
            return
        with subprocess.Popen([*profiler, str(self._groups[0])], stdout=sys.stderr) as running:
            try:
                yield
            finally:
                running.send_signal(signal.SIGINT)

    @contextmanager
    def held(self) -> Iterator[None]:
        self._signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._signal(signal.SIGCONT)

    def check_alive(self) -> None:
        for child in self._children:
            if (status := child.poll()) is not None:
                raise BenchmarkError(f"it ended with status {status}")

    def last_words(self) -> str:
        return self._log.read_text(errors="replace")[-2000:]

    def cpu_seconds(self) -> float:
        """User and system time of every thread, and of children that have ended."""
        ticks = sum(int(field) for stat in self._tree().values() for field in stat[11:15])
        return ticks / os.sysconf("SC_CLK_TCK")

    def resident_mb(self) -> float:
        return self._megabytes("VmRSS")

    def peak_mb(self) -> float:
        return self._megabytes("VmHWM")

    def forget_peak(self) -> None:
        for folder in self._tree():
            (folder / "clear_refs").write_text("5")

    def _megabytes(self, field: str) -> float:
        status = "".join((folder / "status").read_text() for folder in self._tree())
        return sum(map(int, re.findall(rf"{field}:\s+(\d+)", status))) * 1024 / 1e6

    def _tree(self) -> dict[Path, list[str]]:
        """The fields of `stat` after the name, for each process in the contender's groups."""
        tree = {}
        for folder in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if os.getpgid(int(folder.name)) in self._groups:
                    tree[folder] = (folder / "stat").read_text().rpartition(")")[2].split()
        return tree

    def _signal(self, number: int) -> None:
        for group in self._groups:
            with suppress(ProcessLookupError):
                os.killpg(group, number)
