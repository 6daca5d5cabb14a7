"""Settings that will lose records, and records of the book that are lost already."""

from collections.abc import Iterator
from typing import NamedTuple

from underlier.kafka.admin.create import COPIES, in_sync, vital
from underlier.kafka.admin.describe import Layout, TopicState
from underlier.kafka.cluster import Cluster
from underlier.kafka.facts import book_topics
from underlier.kafka.log import open_log
from underlier.kafka.prices import last_prices
from underlier.kafka.topics import Spec

# A managed cluster may allow no more, and few memos are larger.
_TOLERABLE_BYTES = 2 * 2**20


class Fault(NamedTuple):
    topic: str
    found: str
    remedy: str
    grave: bool = True


def faults(cluster: Cluster, layout: Layout) -> Iterator[Fault]:
    topics = cluster.topics
    for spec in topics.specs():
        state = layout.topics.get(spec.name)
        if state and spec.name != topics.heartbeats:
            yield from _copies(cluster, spec.name, state, layout.brokers)
            if state.config:
                yield from _settings(cluster, spec, state)
    for name, cost in (
        (topics.heartbeats, "a dead pricer's roots would stay live"),
        (topics.news, "no report or subject of OCC's can put a root in doubt"),
    ):
        if name not in layout.topics:
            remedy = "Start a worker that may create it, or see `underlier topics`."
            yield Fault(name, f"there is no topic {name}, so {cost}", remedy, grave=False)
    routed = layout.topics.get(topics.routed)
    for name in (topics.prices, topics.indicative):
        if routed and (state := layout.topics.get(name)) and state.partitions != routed.partitions:
            found = (
                f"{name} has {state.partitions} partitions and {topics.routed} has "
                f"{routed.partitions}: if some were added, roots have moved between them"
            )
            remedy = "Subscribers of your own must read every partition, by the subscriber's rule."
            yield Fault(name, found, remedy, grave=False)


def will_lose(cluster: Cluster, spec: Spec, state: TopicState) -> Fault | None:
    """Retention or compaction that deletes what must be kept."""
    wrong = {k: v for k, v in vital(spec).items() if state.config.get(k, v) != v}
    if not wrong:
        return None
    cost = "the book" if spec.name in cluster.topics.for_ever else "records that are needed"
    return _to_alter(cluster, spec.name, state, wrong, f"which will lose {cost}")


def _settings(cluster: Cluster, spec: Spec, state: TopicState) -> Iterator[Fault]:
    if fault := will_lose(cluster, spec, state):
        yield fault
    key = "max.message.bytes"
    if key in state.config and (most := int(state.config[key])) < int(spec.config.get(key, 0)):
        cost = "so a larger record cannot be stored"
        fault = _to_alter(cluster, spec.name, state, {key: spec.config[key]}, cost)
        yield fault._replace(grave=most < _TOLERABLE_BYTES)
    if state.copies >= COPIES and state.config.get("min.insync.replicas") == "1":
        cost = "so one broker's failure can lose acknowledged records"
        fault = _to_alter(cluster, spec.name, state, in_sync(state.copies), cost)
        yield fault._replace(grave=spec.name in cluster.topics.for_ever)


def _copies(cluster: Cluster, name: str, state: TopicState, brokers: int) -> Iterator[Fault]:
    wanted = cluster.settings.replication or min(COPIES, brokers)
    if state.copies < wanted:
        found = f"{name} has a replication factor of {state.copies}, on {brokers} brokers"
        remedy = f"Raise it to {wanted} with kafka-reassign-partitions.sh, or set --replication."
        yield Fault(name, found, remedy, grave=name in cluster.topics.for_ever)


def _to_alter(
    cluster: Cluster, name: str, state: TopicState, right: dict[str, str], cost: str
) -> Fault:
    found = ", ".join(f"{key}={state.config[key]}" for key in right)
    fix = ",".join(f"{key}={value}" for key, value in right.items())
    command = f"kafka-configs.sh --bootstrap-server {cluster.address} --alter --topic {name}"
    return Fault(name, f"{name} has {found}, {cost}", f"Run {command} --add-config {fix}")


async def losses(cluster: Cluster, layout: Layout) -> list[Fault]:
    """Grave where prices depend on the topic. Memos and verdicts are only its evidence."""
    topics = cluster.topics
    names = [name for name in topics.for_ever if name in layout.topics]
    if not names:
        return []
    async with open_log(cluster, *names) as source:
        starts = await source.consumer.beginning_offsets(source.partitions)
    gone = {name: sum(s for p, s in starts.items() if p.topic == name) for name in names}
    for name in {topics.adjustments, topics.decisions}.intersection(names):
        if "compact" in layout.topics[name].config.get("cleanup.policy", ""):
            gone[name] = await _missing_offsets(cluster, name)
    found = {
        name: f"{name} has lost {count:,} of its records" for name, count in gone.items() if count
    }
    if layout.topics.keys() >= {*names, topics.prices} and await _made_anew(cluster):
        found[topics.adjustments] = f"{topics.adjustments} is empty, though roots have been priced"
    needed = book_topics(topics)
    remedies = {
        True: "Restore a backup; or start the workers with --accept-loss and send the memos again.",
        False: "Prices do not depend on it, but those memos cannot be shown or parsed again.",
    }
    return [Fault(n, what, remedies[n in needed], n in needed) for n, what in found.items()]


async def _missing_offsets(cluster: Cluster, topic: str) -> int:
    """Compaction leaves a topic's start where it was."""
    async with open_log(cluster, topic) as source:
        written = sum((await source.ends()).values())
        return max(0, written - sum([len(records) async for records in source.to_end()]))


async def _made_anew(cluster: Cluster) -> bool:
    """A topic that was deleted comes back empty, with no other sign."""
    topics = cluster.topics

    async def empty(*names: str) -> bool:
        async with open_log(cluster, *names) as source:
            return not any((await source.ends()).values())

    # With no checkpoints, the prices are a replay's. The first memo may arrive as we look.
    book = topics.adjustments, topics.decisions
    return (
        await empty(*book)
        and not await empty(topics.checkpoints)
        and any(price.price is not None for price in await last_prices(cluster))
        and await empty(*book)
    )
