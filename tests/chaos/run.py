"""One seeded run: faults under load, then the checks."""

import random
import sys
import time
from pathlib import Path

from confluent_kafka import OFFSET_END, TopicPartition
from confluent_kafka.admin import AdminClient

from tests.chaos import checks
from tests.chaos.fleet import Fleet
from tests.chaos.load import FUTURE_DAY, RARE, SYMBOLS, Load
from tests.support import UNDERLIER, Plain, eventually, flags, json_lines, underlier
from underlier.kafka.cluster import Cluster
from underlier.settings import Settings

# How often each fault comes in a round. A round is shuffled, and starts with one of each.
PROCESS_FAULTS = {
    "kill": 6,
    "freeze": 2,
    "join": 2,
    "leave": 2,
    "restart_broker": 1,
    "delete_local_state": 1,
}
RECORD_FAULTS = {"duplicates": 1, "late": 1, "poison": 1, "oversized": 1, "far_future": 1}
FAULTS = PROCESS_FAULTS | RECORD_FAULTS
BROKEN = [sys.executable, str(Path(__file__).with_name("broken_worker.py"))]


def plan(count, chance):
    faults = []
    while len(faults) < count:
        more = [name for name, times in FAULTS.items() for _ in range(times - 1)]
        faults += chance.sample(sorted(FAULTS), len(FAULTS)) + chance.sample(more, len(more))
    return faults[:count]


def run(broker, folder, faults, seed, *, broken=False, settle=90, tell=print):
    """Returns the violations."""
    cluster = Cluster(broker.address, Settings(prefix=f"chaos{seed}{'b' * broken}."))
    chance = random.Random(seed)
    fleet = Fleet(cluster, broker, folder, chance, BROKEN if broken else UNDERLIER)
    load, plain = Load(cluster, seed), Plain(cluster)
    try:
        _prepare(cluster, fleet, load, plain)
        load.start()
        for number, fault in enumerate(faults, 1):
            # Some faults strike a steady fleet, and some one that is still recovering.
            if broken or chance.random() < 0.6:
                fleet.ready()
            time.sleep(chance.uniform(0.1, 1.5) + 2 * broken)
            load.memo()
            tell(f"fault {number} of {len(faults)}: {fault.replace('_', ' ')}")
            getattr(fleet if fault in PROCESS_FAULTS else load, fault)()
        load.stop()
        violations = _settled(settle, lambda: _delivery(cluster, load, plain))

        fleet.kill_all()
        since = len(plain.read("prices"))
        fleet.join()
        fleet.ready()
        violations += _settled(
            settle, lambda: checks.the_rare_leg_is_still_priced(plain.read("prices"), since)
        )
        prices = plain.read("prices")
        repeats = len(prices) - sum(1 for _ in checks.follow(prices))
        tell(f"{len(load.quotes)} quotes and {len(load.memos)} memos went in")
        tell(f"{len(prices)} prices came out, of which the rule passes over {repeats}")
        return [
            *violations,
            *fleet.unclean_exits,
            *checks.every_price_is_right(load, prices, plain.read("adjustments")),
            *checks.repeats_are_recognisable(prices),
            *checks.a_subscriber_never_goes_back(load, prices),
        ]
    finally:
        fleet.kill_all()
        load.stop()
        plain.close()


def _prepare(cluster, fleet, load, plain):
    """Every root has terms, and the rare leg's only quote has aged out of the topics."""
    fleet.join()
    fleet.ready()
    for root in load.legs:
        load.memo(root)
    load.memo(day=FUTURE_DAY)
    load.quote(RARE)
    load.flush()
    eventually(lambda: len(plain.read("outcomes")) == len(load.memos))
    assert not list(checks.every_memo_has_an_outcome(load, plain.read("outcomes")))
    eventually(lambda: any(RARE in price["legs"] for price in plain.read("prices")))
    assert fleet.workers.pop().stop() == 0
    admin = AdminClient({"bootstrap.servers": cluster.address, "log_level": 0})
    topics = cluster.topics.quotes, cluster.topics.routed
    ends = [
        TopicPartition(t, n, OFFSET_END) for t in topics for n in range(cluster.settings.partitions)
    ]
    for deleted in admin.delete_records(ends).values():
        deleted.result()
    fleet.join()
    fleet.join()
    for symbol in SYMBOLS:
        load.quote(symbol)


def _delivery(cluster, load, plain):
    """What may take a while to become true."""
    yield from checks.every_memo_has_an_outcome(load, plain.read("outcomes"))
    yield from checks.every_bad_quote_has_a_letter(load, plain.read("dead-letters"))
    yield from checks.no_tick_is_missing(load, plain.read("prices"))
    replayed = json_lines(underlier("replay", "--format", "jsonl", *flags(cluster)))
    yield from checks.latest_prices_equal_a_replay(plain.read("prices"), replayed)


def _settled(seconds, check):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        if next(check(), None) is None:
            return []
        time.sleep(1)
    return list(check())
