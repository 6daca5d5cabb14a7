"""Real worker processes and a real broker, and the things that can happen to them."""

import os
import shutil
import signal
import time

from tests.support import UNDERLIER, Worker

SESSION_SECONDS = 3
MOST_WORKERS = 3


class Fleet:
    def __init__(self, cluster, broker, folder, chance, program=UNDERLIER):
        self._cluster = cluster
        self._broker = broker
        self._folder = folder
        self._chance = chance
        self._program = program
        self._started = 0
        self.workers = []
        self.unclean_exits = []

    def join(self):
        if len(self.workers) == MOST_WORKERS:
            self.leave()
        self._started += 1
        home = self._folder / f"worker-{self._started}"
        home.mkdir(parents=True)
        timing = ["--session-timeout", SESSION_SECONDS, "--checkpoint-every", 1]
        places = dict.fromkeys(("HOME", "TMPDIR", "UNDERLIER_DATA_DIR"), str(home))
        options = {"program": self._program, "cwd": home, "env": os.environ | places}
        self.workers.append(Worker(self._cluster, *timing, **options))

    def leave(self):
        leaving = self._take().ready()
        if status := leaving.stop():
            self.unclean_exits.append(f"exit status {status} on SIGTERM: {leaving.output()[-500:]}")
        if not self.workers:
            self.join()

    def kill(self):
        self._take().stop(signal.SIGKILL)
        self.join()

    def kill_all(self):
        while self.workers:
            self._take().stop(signal.SIGKILL)

    def freeze(self):
        """Long enough for another worker to take its roots and get well ahead of it."""
        if len(self.workers) == 1:
            self.join()
        self.ready()
        frozen = self._chance.choice(self.workers).process
        frozen.send_signal(signal.SIGSTOP)
        time.sleep(SESSION_SECONDS + 2.5)
        frozen.send_signal(signal.SIGCONT)

    def restart_broker(self):
        # A worker that finds no broker as it starts reports that and exits, as it should.
        self.ready()
        self._broker.kill()
        self._broker.start()

    def delete_local_state(self):
        """From under the running workers, and then from under a restart."""
        self.ready()
        for home in self._folder.iterdir():
            shutil.rmtree(home, ignore_errors=True)
        self.kill()

    def ready(self):
        for worker in self.workers:
            worker.ready()

    def _take(self):
        return self.workers.pop(self._chance.randrange(len(self.workers)))
