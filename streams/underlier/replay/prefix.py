"""The check that a replay publishes under a topic prefix that no pipeline uses."""

from collections.abc import Callable

from aiokafka.errors import KafkaError

from underlier.kafka.admin import ensure_topics
from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import open_reader
from underlier.model.errors import UnderlierError


async def publishing_cluster(live: Cluster, prefix: str, tell: Callable[[str], object]) -> Cluster:
    """The same cluster under another prefix, which must not be any pipeline's."""
    if not all(c.isascii() and (c.isalnum() or c in "._-") for c in prefix) or len(prefix) > 100:
        raise UnderlierError(f"{prefix!r} cannot start a topic name: try `replay.`")
    target = Cluster(live.address, live.settings.model_copy(update={"prefix": prefix}))
    refusal = UnderlierError(f"a pipeline uses the prefix {prefix!r}: publish under another")
    if prefix == live.settings.prefix or await _has_workers(target):
        raise refusal
    await ensure_topics(target)
    topics = target.topics
    inputs = {topics.memos, topics.quotes, topics.adjustments}
    async with open_reader(target, *inputs, topics.prices, topics.indicative) as source:
        used = {partition.topic for partition, end in (await source.ends()).items() if end}
    if used & inputs:
        raise refusal
    for topic in sorted(used):
        tell(f"{topic} holds an earlier replay: a subscriber may take this one for repeats")
    return target


async def _has_workers(cluster: Cluster) -> bool:
    """Whether workers have run under the cluster's prefix.

    A pipeline that has had no memo or quote yet shows only by its consumer groups.
    """
    prefix = cluster.settings.prefix
    async with cluster.admin() as admin:
        try:
            groups = {group[0] for group in await admin.list_consumer_groups()}
        except KafkaError:
            return False  # The memory broker cannot list them.
    return not groups.isdisjoint((f"{prefix}parser", f"{prefix}pricer"))
