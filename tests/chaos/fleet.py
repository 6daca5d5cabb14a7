"""Real worker processes, and the things that can happen to them.

Each fault is a context manager, whose block runs while the fault lasts.
"""

import os
import shutil
import signal
import time
from contextlib import contextmanager

from tests.support import Worker

SESSION_SECONDS = 3
MOST_WORKERS = 3


class Fleet:
    """Workers run `program`, but `released` until the upgrade if that is given."""

    def __init__(self, cluster, folder, chance, program, released=None):
        self._cluster = cluster
        self._folder = folder
        self._chance = chance
        self._program, self._upgrade = released or program, program
        self._started = 0
        self._flags = []
        self.workers = []
        self.unclean_exits = []

    @contextmanager
    def join(self):
        if len(self.workers) == MOST_WORKERS:
            self.stop(self._any())
        self.start()
        yield

    @contextmanager
    def leave(self):
        if len(self.workers) == 1:
            self.start()
        self.stop(self._any())
        yield

    @contextmanager
    def kill(self):
        self._end(self._any(), signal.SIGKILL)
        self.start()
        yield

    @contextmanager
    def freeze(self):
        """Long enough for another worker to take its roots and get well ahead of it."""
        if len(self.workers) == 1:
            self.start()
        self.ready()
        frozen, until = self._any().process, time.monotonic() + SESSION_SECONDS + 2
        frozen.send_signal(signal.SIGSTOP)
        yield
        time.sleep(max(0, until - time.monotonic()))
        frozen.send_signal(signal.SIGCONT)
        # It calls itself ready until it learns what it has missed.
        time.sleep(0.7)

    @contextmanager
    def delete_local_state(self):
        """From under the running workers, and then from under a restart."""
        self.ready()
        shutil.rmtree(self._folder / "homes")
        with self.kill():
            yield

    @contextmanager
    def rolling_upgrade(self):
        """One at a time, so that both versions own roots at once."""
        first, *rest = self.workers
        self._program = self._upgrade
        self.start().ready()
        self.stop(first)
        yield
        for old in rest:
            self.start().ready()
            self.stop(old)

    def restart_with(self, flags):
        """All stop first, as a change of quote topics demands."""
        for worker in list(self.workers):
            self.stop(worker)
        self._flags = flags
        self.start()
        self.start()
        self.ready()

    def start(self):
        self._started += 1
        home = self._folder / "homes" / str(self._started)
        home.mkdir(parents=True)
        timing = ["--session-timeout", SESSION_SECONDS, "--checkpoint-every", 1]
        places = dict.fromkeys(("HOME", "TMPDIR", "UNDERLIER_DATA_DIR"), str(home))
        # Workers start by the hundred, and must not compile their source each time.
        env = os.environ | places | {"PYTHONDONTWRITEBYTECODE": ""}
        options = {"program": self._program, "cwd": home, "env": env}
        self.workers.append(Worker(self._cluster, *timing, *self._flags, **options))
        return self.workers[-1]

    def stop(self, worker):
        if status := self._end(worker.ready(), signal.SIGTERM):
            self.unclean_exits.append(f"exit status {status} on SIGTERM: {worker.output()[-500:]}")

    def kill_all(self):
        for worker in list(self.workers):
            self._end(worker, signal.SIGKILL)

    def ready(self):
        for worker in self.workers:
            worker.ready()

    def _any(self):
        return self._chance.choice(self.workers)

    def _end(self, worker, how):
        self.workers.remove(worker)
        if (early := worker.process.poll()) is not None:
            self.unclean_exits.append(f"a worker ended with {early}: {worker.output()[-500:]}")
        status = worker.stop(how)
        (self._folder / f"worker-{worker.process.pid}.log").write_text(worker.output())
        return status
