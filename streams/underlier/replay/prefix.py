"""Where a replay may publish."""

from collections.abc import Callable

from aiokafka.errors import KafkaError

from underlier.kafka.admin import ensure_topics
from underlier.kafka.cluster import Cluster
from underlier.kafka.log import open_log
from underlier.model.errors import UnderlierError


async def spare_prefix(live: Cluster, prefix: str, tell: Callable[[str], object]) -> Cluster:
    """The same cluster under another prefix, which must not be any pipeline's."""
    if not all(c.isascii() and (c.isalnum() or c in "._-") for c in prefix) or len(prefix) > 100:
        raise UnderlierError(f"{prefix!r} cannot start a topic name: try `replay.`")
    spare = Cluster(live.address, live.settings.model_copy(update={"prefix": prefix}))
    refusal = UnderlierError(f"a pipeline uses the prefix {prefix!r}: publish under another")
    if prefix == live.settings.prefix or await _has_workers(spare):
        raise refusal
    await ensure_topics(spare)
    topics = spare.topics
    inputs = {topics.memos, topics.quotes, topics.adjustments}
    async with open_log(spare, *inputs, topics.prices, topics.indicative) as source:
        used = {partition.topic for partition, end in (await source.ends()).items() if end}
    if used & inputs:
        raise refusal
    for topic in sorted(used):
        tell(f"{topic} holds an earlier replay: a subscriber may take this one for repeats")
    return spare


async def _has_workers(cluster: Cluster) -> bool:
    """A pipeline that has had no memo or quote yet shows only by its consumer groups."""
    prefix = cluster.settings.prefix
    async with cluster.admin() as admin:
        try:
            groups = {group[0] for group in await admin.list_consumer_groups()}
        except KafkaError:
            return False  # The memory broker cannot list them.
    return not groups.isdisjoint((f"{prefix}parser", f"{prefix}pricer"))
