"""A contender's process and its descendants: holding them, and what they use. Needs Linux."""

import ctypes
import os
import re
import signal
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from benchmarks.market.ledger import BenchmarkError

REPOSITORY = Path(__file__).resolve().parents[2]
_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl


class Process:
    def __init__(self, command: Sequence[str], folder: Path) -> None:
        self._log = folder / "contender.log"
        # The caller's own settings, such as a TLS login, must not reach the worker.
        env = {name: v for name, v in os.environ.items() if not name.startswith("UNDERLIER_")}
        env |= {"PYTHONPATH": str(REPOSITORY), "UNDERLIER_DATA_DIR": str(folder)}
        with self._log.open("wb") as log:
            self._child = subprocess.Popen(
                command,
                cwd=folder,
                env=env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                # Not even a killed harness leaves a contender behind.
                preexec_fn=lambda: _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL),
            )

    def kill(self) -> None:
        """Its topics are about to be deleted, so there is nothing for it to save."""
        self._signal(signal.SIGKILL)
        self._child.wait()

    @contextmanager
    def held(self) -> Iterator[None]:
        self._signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._signal(signal.SIGCONT)

    def check_alive(self) -> None:
        if (status := self._child.poll()) is not None:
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
        """The fields of `stat` after the name, for each process in the contender's group."""
        tree = {}
        for folder in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if os.getpgid(int(folder.name)) == self._child.pid:
                    tree[folder] = (folder / "stat").read_text().rpartition(")")[2].split()
        return tree

    def _signal(self, number: int) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self._child.pid, number)
