"""When a pricer counts as silent, on a clock that the test moves."""

import pytest

from underlier.kafka.prices.heartbeat import Heartbeat
from underlier.kafka.prices.liveness import Liveness

BEAT = Heartbeat(partition=0, partitions=2, ts=1_000_000, worker="host:1")


class Watch(Liveness):
    time = 0.0

    def wait(self, seconds):
        for _ in range(seconds * 4):
            self.time += 0.25
            self.advance(self.time)
        return set(self.silent())


@pytest.fixture
def watch():
    return Watch(0)


def test_a_takeover_raises_no_alarm_and_a_death_does_within_30_seconds(watch):
    watch.note_heartbeat(BEAT)
    assert watch.wait(17) == set()
    watch.note_heartbeat(BEAT)
    assert watch.wait(21) == {0}
    watch.note_heartbeat(BEAT)
    assert watch.wait(1) == set()


@pytest.mark.parametrize("age", [3600, -3600], ids=["ahead", "behind"])
def test_a_wrong_clock_neither_kills_nor_revives(watch, age):
    watch.note_heartbeat(BEAT, age)
    watch.note_heartbeat(BEAT.model_copy(update={"partition": 1}), age)
    assert watch.wait(1) == set()
    assert watch.undecided
    watch.note_heartbeat(BEAT)
    assert watch.wait(4) == {1}
    assert not watch.undecided


def test_a_subscriber_that_was_blocked_listens_before_it_judges(watch):
    watch.note_heartbeat(BEAT)
    watch.time += 600
    assert watch.wait(1) == set()
    assert watch.wait(4) == {0}


def test_an_old_worker_is_known_by_the_group_until_it_dies_too(watch):
    watch.note_heartbeat(BEAT)
    for _ in range(10):
        watch.note_group({0})
        assert watch.wait(13) == set()
    watch.note_group(set())
    assert watch.wait(8) == {0}


def test_without_the_group_it_is_known_by_its_prices(watch):
    watch.note_heartbeat(BEAT)
    watch.note_price(0, BEAT.ts + 900)
    assert watch.wait(25) == {0}
    watch.note_price(0, BEAT.ts + 25_000)
    assert watch.wait(1) == {0}
    assert watch.wait(600) == set()


def test_prices_with_no_heartbeat_count_only_while_they_flow(watch):
    watch.note_heartbeat(BEAT)
    watch.note_group(set())
    for second in range(10, 60, 10):
        assert watch.wait(10) == set()
        watch.note_price(0, BEAT.ts + second * 1000)
    assert watch.wait(21) == {0}
