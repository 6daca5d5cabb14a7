"""One seeded run: faults under load, then the checks."""

import random
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass, field

import orjson
from confluent_kafka import OFFSET_END, TopicPartition
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource, NewTopic

from tests.chaos import checks
from tests.chaos.fleet import Fleet
from tests.chaos.load import FUTURE_DAY, QUIET, RARE, RARE_ROOT, TICKING, Load
from tests.chaos.observer import Observer, messages, records
from tests.chaos.outages import Outages
from tests.chaos.plan import BROKER_FAULTS, RECORD_FAULTS, USERS_TOPIC, kind_of
from tests.chaos.records import Records
from tests.chaos.users_topic import UsersTopic
from tests.registries import MockRegistry
from tests.support import UNDERLIER, eventually, flags, now, underlier

# Brokers as a company sets them, but soon back in the lead so that each keeps its share.
BROKER_CONFIG = {"min.insync.replicas": 2, "leader.imbalance.check.interval.seconds": 10}
SETTLE_SECONDS = 120


@dataclass
class Result:
    faults: int = 0
    violations: list = field(default_factory=list)
    gaps: dict = field(default_factory=dict)  # kind -> the longest gap of each episode, in seconds
    quotes: int = 0
    memos: int = 0


class Run:
    """With `released`, workers start as that program, and the first episode must be the upgrade."""

    def __init__(self, brokers, folder, episodes, seed, program=UNDERLIER, released=None):
        self._brokers = brokers
        self._episodes = episodes
        self._cluster = brokers.cluster()
        self._topics = topics = self._cluster.topics
        self._chance = chance = random.Random(seed)
        self._direct = brokers.direct()
        most_memos = len(episodes) + 3 * sum(map(len, episodes)) + 30
        self._load = Load(self._direct, topics, seed, most_memos)
        self._fleet = Fleet(self._cluster, folder, chance, program, released)
        self._outages = Outages(brokers, topics, chance, self._wait_until_flowing)
        self._records = Records(self._load, self._direct)
        self._began = []
        self._result = Result()

    def run(self, tell=print):
        result, load = self._result, self._load
        with ExitStack() as stack:
            self._registry = stack.enter_context(MockRegistry())
            stack.callback(self._fleet.kill_all)
            stack.callback(load.stop)
            self._fleet.start().ready()
            self._observer = stack.enter_context(
                closing(Observer(self._direct, self._topics.prices))
            )
            self._prepare()
            try:
                for episode in self._episodes:
                    tell(f"{time.strftime('%X')} fault {result.faults + 1}: {', '.join(episode)}")
                    self._strike(episode)
                self._settle()
                self._restart_without_a_tick()
            except AssertionError as error:
                result.violations.append(f"2: things did not settle: {str(error)[-1000:]}")
        prices, adjustments = self._observer.prices, records(self._direct, self._topics.adjustments)
        waits = checks.waits(load, prices)
        result.violations += [
            *self._fleet.unclean_exits,
            *checks.no_tick_is_missing(load, waits),
            *checks.every_price_is_right(load, prices, adjustments),
            *checks.every_cancel_is_applied(load, prices),
            *checks.a_doubt_is_not_forgotten(prices),
            *checks.repeats_are_recognisable(prices),
            *checks.a_subscriber_never_goes_back(load, prices),
        ]
        for episode, gap in zip(self._episodes, checks.gaps(waits, self._began), strict=False):
            result.gaps.setdefault(kind_of(episode), []).append(gap)
        result.quotes, result.memos = len(load.quotes), len(load.memos)
        return result

    def _prepare(self):
        """Every root has terms, and the rare leg's only quote has aged out of the topics."""
        fleet, load, topics, admin = self._fleet, self._load, self._topics, self._brokers.admin()
        stamp = ConfigEntry(
            "message.timestamp.type", "LogAppendTime", incremental_operation=AlterConfigOpType.SET
        )
        stamped = [ConfigResource("topic", topics.prices, incremental_configs=[stamp])]
        _done(admin.incremental_alter_configs(stamped, request_timeout=60))
        for root in load.legs:
            load.memo(root)
        load.memo(day=FUTURE_DAY)
        load.quote(RARE)
        load.flush()
        latest = self._observer.latest
        eventually(lambda: latest.keys() >= load.legs.keys() and RARE in latest[RARE_ROOT]["legs"])
        fleet.stop(fleet.workers[0])
        numbers = range(self._cluster.settings.partitions)
        ends = [
            TopicPartition(t, n, OFFSET_END)
            for t in (topics.quotes, topics.routed)
            for n in numbers
        ]
        _done(admin.delete_records(ends, request_timeout=60, operation_timeout=60))
        fleet.start()
        fleet.start()
        fleet.ready()
        for symbol in QUIET:
            load.quote(symbol)
        load.start()
        self._wait_until_flowing()

    def _strike(self, episode):
        """An outage lasts through the rest of its episode, and a worker's fault until the next."""
        self._began.append(now())
        self._load.memo()
        with ExitStack() as outage, ExitStack() as worker_fault:
            for fault in episode:
                time.sleep(self._chance.uniform(0, 0.1 if fault in RECORD_FAULTS else 1))
                self._result.faults += 1
                if fault == USERS_TOPIC:
                    self._add_users_topic()
                elif fault in RECORD_FAULTS:
                    getattr(self._records, fault)()
                elif fault in BROKER_FAULTS:
                    outage.enter_context(getattr(self._outages, fault)())
                else:
                    worker_fault.close()
                    worker_fault.enter_context(getattr(self._fleet, fault)())
        self._fleet.ready()
        self._wait_until_flowing()
        self._wait_for(lambda: checks.doubts_are_shown(self._load, self._observer.latest))

    def _add_users_topic(self):
        topic, admin = UsersTopic(self._topics, self._registry), self._brokers.admin()
        _done(admin.create_topics([NewTopic(topic.name, 3, 3)], request_timeout=60))
        self._brokers.wait_for(lambda metadata: topic.name in metadata.topics)
        self._fleet.restart_with(topic.flags)
        self._outages.topics.append(topic.name)
        self._load.move_to(topic, self._wait_until_flowing)

    def _wait_until_flowing(self, since=None):
        since = since or now()
        self._wait_for(lambda: checks.quotes_are_priced(self._load, self._observer.latest, since))

    def _settle(self):
        load, direct, topics = self._load, self._direct, self._topics
        load.stop()
        since = now()
        for symbol in TICKING:
            load.quote(symbol)
        load.flush()
        self._wait_for(lambda: checks.quotes_are_priced(load, self._observer.latest, since))
        memos = {message.offset(): message.value() for message in messages(direct, topics.memos)}

        def accounted_for():
            yield from checks.every_memo_has_an_outcome(
                load, memos, records(direct, topics.outcomes)
            )
            yield from checks.every_bad_quote_has_a_letter(
                load, records(direct, topics.dead_letters)
            )

        self._result.violations += _lasting(accounted_for, 1)
        lines = underlier("replay", "--format", "jsonl", *flags(self._cluster)).stdout.splitlines()
        replayed = checks.latest(map(orjson.loads, lines))
        prices = self._observer.prices
        self._result.violations += _lasting(
            lambda: checks.latest_prices_equal_a_replay(prices, replayed), 2
        )

    def _restart_without_a_tick(self):
        self._fleet.kill_all()
        since = now()
        self._fleet.start().ready()
        self._result.violations += _lasting(
            lambda: checks.every_root_is_stated_again(self._load, self._observer.latest, since)
        )

    def _wait_for(self, check):
        violations = _lasting(check)
        assert not violations, violations[0]


def _lasting(check, pause=0.05):
    """The violations that are left after time to settle."""
    deadline = time.monotonic() + SETTLE_SECONDS
    while (violations := list(check())) and time.monotonic() < deadline:
        time.sleep(pause)
    return violations


def _done(futures):
    for future in futures.values():
        future.result()
