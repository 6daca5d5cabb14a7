"""The things that can happen to brokers. A fault's block runs while the fault lasts."""

import signal
import threading
from contextlib import contextmanager

CUT_SECONDS = 2


class Outages:
    """A broker that fails stays away until `flowing` returns, so prices must flow without it."""

    def __init__(self, brokers, topics, chance, flowing):
        self._brokers = brokers
        self._chance = chance
        self._flowing = flowing
        self.topics = [topics.memos, topics.quotes, topics.routed, topics.prices]
        self.topics += [topics.checkpoints, "__consumer_offsets"]

    @contextmanager
    def kill_leader(self):
        node = self._brokers.nodes[self._a_leader()]
        node.kill()
        yield
        self._flowing()
        node.start()
        self._brokers.wait_until_whole()

    @contextmanager
    def freeze_broker(self):
        number = self._a_leader()
        self._brokers.nodes[number].send_signal(signal.SIGSTOP)
        yield
        self._brokers.wait_until_replaced(number)
        self._flowing()
        self._brokers.nodes[number].send_signal(signal.SIGCONT)
        self._brokers.wait_until_whole()

    @contextmanager
    def rolling_restart(self):
        for number, node in self._brokers.nodes.items():
            node.stop()
            if number == 2:
                yield
            node.start()
            self._brokers.wait_until_whole()

    @contextmanager
    def cut_link(self):
        """Between the workers and a broker that stays a leader. No open connection recovers."""
        link = self._brokers.links[self._a_leader()]
        link.cut()
        mending = threading.Timer(CUT_SECONDS, link.mend)
        mending.start()
        yield
        mending.join()

    @contextmanager
    def kill_all_brokers(self):
        self._brokers.crash_all()
        yield
        self._brokers.start_all()

    def _a_leader(self):
        topic, place = self._chance.choice(self.topics), self._chance.randrange(12)

        def leader(metadata):
            partitions = metadata.topics[topic].partitions
            return max(0, partitions[place % len(partitions)].leader)

        return self._brokers.wait_for(leader)
