"""Which faults strike, and which of them together."""

# How often each fault comes in a round.
WORKER_FAULTS = {"kill": 18, "freeze": 5, "join": 6, "leave": 6, "delete_local_state": 2}
BROKER_FAULTS = {
    "kill_leader": 4,
    "freeze_broker": 4,
    "cut_link": 3,
    "rolling_restart": 1,
    "kill_all_brokers": 1,
}
RECORD_FAULTS = {
    "duplicates": 5,
    "late": 4,
    "poison": 5,
    "oversized": 2,
    "far_future": 3,
    "aborted_transaction": 7,
    "halt": 6,
    "cancel": 8,
    "doubt": 6,
    "registry_away": 2,
}
ROUND = WORKER_FAULTS | BROKER_FAULTS | RECORD_FAULTS
# A run starts on the released workers, so this comes once, and first.
UPGRADE = "rolling_upgrade"
# Then, once, half of the symbols move to a topic of the user's own.
USERS_TOPIC = "add_users_topic"
KINDS = [UPGRADE, USERS_TOPIC, *ROUND]
TOGETHER = "several_at_once"


def plan(count, chance, upgrade=True):
    """Episodes: lists of faults that overlap, after which prices must flow again.

    A round has each kind alone, which gives that kind's gap, and then the rest in heaps.
    """
    episodes = [[UPGRADE]] * upgrade + [[USERS_TOPIC]]
    while sum(map(len, episodes)) < count:
        episodes += [[kind] for kind in chance.sample(sorted(ROUND), len(ROUND))] + _heaps(chance)
    kept = []
    for episode in episodes:
        if count > 0:
            kept.append(episode[:count])
        count -= len(episode)
    return kept


def kind_of(episode):
    """Records stop no price, so an episode with one other fault is of that fault's kind.

    An open transaction does hold readers back, for as long as its producer takes to abort it, and
    so does a new schema while the registry is away.
    """
    holding = ("aborted_transaction", "registry_away")
    stopping = [f for f in episode if f not in RECORD_FAULTS or f in holding]
    return TOGETHER if len(stopping) > 1 else (stopping or episode)[0]


def _heaps(chance):
    def rest(faults):
        names = [name for name, times in faults.items() for _ in range(times - 1)]
        return chance.sample(names, len(names))

    workers = rest(WORKER_FAULTS)

    def some_workers(least, most):
        return [workers.pop() for _ in range(min(len(workers), chance.randint(least, most)))]

    heaps = [[outage, *some_workers(0, 2)] for outage in rest(BROKER_FAULTS)]
    while workers:
        heaps.append(some_workers(2, 4))
    for fault in rest(RECORD_FAULTS):
        heap = chance.choice(heaps)
        heap.insert(chance.randint(0, len(heap)), fault)
    return chance.sample(heaps, len(heaps))
