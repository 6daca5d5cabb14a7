"""Settings that will lose records, and records of the book that are lost already."""

from collections.abc import Iterator
from typing import NamedTuple

from underlier.kafka.admin.create import DEFAULT_REPLICATION, min_insync_config, required_config
from underlier.kafka.admin.describe import ClusterLayout, TopicState
from underlier.kafka.cluster import Cluster
from underlier.kafka.facts import book_topics
from underlier.kafka.prices import last_prices
from underlier.kafka.reader import open_reader
from underlier.kafka.topics import TopicSpec

# A managed cluster may allow no more, and few memos are larger.
_TOLERABLE_BYTES = 2 * 2**20


class TopicFault(NamedTuple):
    """Something wrong with a topic, and what to do about it."""

    topic: str
    description: str
    remedy: str
    severe: bool = True


def setting_faults(cluster: Cluster, layout: ClusterLayout) -> Iterator[TopicFault]:
    """What is wrong with the topics' settings, replication and partitions."""
    topics = cluster.topics
    for spec in topics.specs(cluster.settings.price_history):
        state = layout.topics.get(spec.name)
        if state and spec.name != topics.heartbeats:
            yield from _replication_faults(cluster, spec.name, state, layout.brokers)
            if state.config:
                yield from _config_faults(cluster, spec, state)
    for name, cost in (
        (topics.heartbeats, "a dead pricer's roots would stay live"),
        (topics.news, "no report or subject of OCC's can put a root in doubt"),
        (topics.closes, "no closing prices are published"),
    ):
        if name not in layout.topics:
            remedy = "Start a worker that may create it, or see `underlier topics`."
            yield TopicFault(name, f"there is no topic {name}, so {cost}", remedy, severe=False)
    routed = layout.topics.get(topics.routed)
    for name in (topics.prices, topics.indicative):
        if routed and (state := layout.topics.get(name)) and state.partitions != routed.partitions:
            description = (
                f"{name} has {state.partitions} partitions and {topics.routed} has "
                f"{routed.partitions}: if some were added, roots have moved between them"
            )
            remedy = "Subscribers of your own must read every partition, by the subscriber's rule."
            yield TopicFault(name, description, remedy, severe=False)


def retention_fault(cluster: Cluster, spec: TopicSpec, state: TopicState) -> TopicFault | None:
    """The fault, if the topic's retention or compaction deletes what must be kept."""
    wrong = {k: v for k, v in required_config(spec).items() if state.config.get(k, v) != v}
    if not wrong:
        return None
    is_book = spec.name in cluster.topics.for_ever and spec.name != cluster.topics.closes
    cost = "the book" if is_book else "records that are needed"
    return _config_fault(cluster, spec.name, state, wrong, f"which will lose {cost}")


def _config_faults(cluster: Cluster, spec: TopicSpec, state: TopicState) -> Iterator[TopicFault]:
    if fault := retention_fault(cluster, spec, state):
        yield fault
    key = "max.message.bytes"
    if key in state.config and (limit := int(state.config[key])) < int(spec.config.get(key, 0)):
        cost = "so a larger record cannot be stored"
        fault = _config_fault(cluster, spec.name, state, {key: spec.config[key]}, cost)
        yield fault._replace(severe=limit < _TOLERABLE_BYTES)
    key = "min.compaction.lag.ms"
    asked = "price_history" in cluster.settings.model_fields_set
    if asked and key in state.config and int(state.config[key]) < int(spec.config.get(key, 0)):
        cost = "so ticks are not kept as long as --price-history asks"
        fault = _config_fault(cluster, spec.name, state, {key: spec.config[key]}, cost)
        yield fault._replace(severe=False)
    if state.replication >= DEFAULT_REPLICATION and state.config.get("min.insync.replicas") == "1":
        cost = "so one broker's failure can lose acknowledged records"
        fault = _config_fault(cluster, spec.name, state, min_insync_config(state.replication), cost)
        yield fault._replace(severe=spec.name in cluster.topics.for_ever)


def _replication_faults(
    cluster: Cluster, name: str, state: TopicState, brokers: int
) -> Iterator[TopicFault]:
    wanted = cluster.settings.replication or min(DEFAULT_REPLICATION, brokers)
    if state.replication < wanted:
        description = (
            f"{name} has a replication factor of {state.replication}, on {brokers} brokers"
        )
        remedy = f"Raise it to {wanted} with kafka-reassign-partitions.sh, or set --replication."
        yield TopicFault(name, description, remedy, severe=name in cluster.topics.for_ever)


def _config_fault(
    cluster: Cluster, name: str, state: TopicState, right: dict[str, str], cost: str
) -> TopicFault:
    """A fault whose remedy is the command that sets the `right` values."""
    description = ", ".join(f"{key}={state.config[key]}" for key in right)
    fix = ",".join(f"{key}={value}" for key, value in right.items())
    command = f"kafka-configs.sh --bootstrap-server {cluster.address} --alter --topic {name}"
    return TopicFault(
        name, f"{name} has {description}, {cost}", f"Run {command} --add-config {fix}"
    )


async def lost_records(cluster: Cluster, layout: ClusterLayout) -> list[TopicFault]:
    """The records that are gone from the topics that are kept for ever.

    A loss is severe where prices depend on the topic. Memos and verdicts are only evidence.
    """
    topics = cluster.topics
    names = [name for name in topics.for_ever if name in layout.topics]
    if not names:
        return []
    async with open_reader(cluster, *names) as reader:
        starts = await reader.consumer.beginning_offsets(reader.partitions)
    gone = {name: sum(s for p, s in starts.items() if p.topic == name) for name in names}
    for name in {topics.adjustments, topics.decisions}.intersection(names):
        if "compact" in layout.topics[name].config.get("cleanup.policy", ""):
            gone[name] = await _missing_offsets(cluster, name)
    descriptions = {
        name: f"{name} has lost {count:,} of its records" for name, count in gone.items() if count
    }
    if layout.topics.keys() >= {*names, topics.prices} and await _book_recreated(cluster):
        descriptions[topics.adjustments] = (
            f"{topics.adjustments} is empty, though roots have been priced"
        )
    needed = book_topics(topics)
    remedies = {
        True: "Restore a backup; or start the workers with --accept-loss and send the memos again.",
        False: "Prices do not depend on it, but those memos cannot be shown or parsed again.",
    }
    own_remedies = {topics.closes: "Prices do not depend on it. Only a backup has those closes."}
    return [
        TopicFault(name, what, own_remedies.get(name, remedies[name in needed]), name in needed)
        for name, what in descriptions.items()
    ]


async def _missing_offsets(cluster: Cluster, topic: str) -> int:
    """How many records compaction has removed. It leaves a topic's start offset where it was."""
    async with open_reader(cluster, topic) as reader:
        written = sum((await reader.ends()).values())
        return max(0, written - sum([len(records) async for records in reader.to_end()]))


async def _book_recreated(cluster: Cluster) -> bool:
    """Whether the book's topics are empty though roots have been priced.

    A topic that was deleted comes back empty, with no other sign.
    """
    topics = cluster.topics

    async def empty(*names: str) -> bool:
        async with open_reader(cluster, *names) as reader:
            return not any((await reader.ends()).values())

    # With no checkpoints, the prices are a replay's. The first memo may arrive as we look.
    book = topics.adjustments, topics.decisions
    return (
        await empty(*book)
        and not await empty(topics.checkpoints)
        and any(price.price is not None for price in await last_prices(cluster))
        and await empty(*book)
    )
