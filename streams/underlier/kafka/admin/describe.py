"""Reading back how the topics are set."""

import asyncio
from contextlib import suppress
from typing import Any, NamedTuple

from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import GroupCoordinatorNotAvailableError

from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import metadata

# How the id of the memory broker's cluster begins.
MEMORY_CLUSTER = "mockCluster"


class TopicState(NamedTuple):
    """How a topic is set up on the cluster."""

    partitions: int
    replication: int
    # Empty if the ACLs hide it.
    config: dict[str, str]


class ClusterLayout(NamedTuple):
    """The number of brokers, and those of our topics that exist."""

    brokers: int
    topics: dict[str, TopicState]


async def describe_layout(cluster: Cluster) -> ClusterLayout | None:
    """The cluster's layout, or None from a broker that has no admin API."""
    ours = [spec.name for spec in cluster.topics.specs()]
    async with cluster.admin() as admin:
        description = (await metadata(admin._client, ours)).to_object()
        if not has_admin_api(description):
            return None
        existing = {t["topic"]: t["partitions"] for t in description["topics"] if t["partitions"]}
        responses = await admin.describe_configs(
            [ConfigResource(ConfigResourceType.TOPIC, name) for name in existing]
        )
    configs = {
        name: {entry[0]: entry[1] for entry in entries}
        for response in responses
        for code, _, _, name, entries in response.resources
        if code == 0
    }
    topics = {
        name: TopicState(len(parts), min(len(p["replicas"]) for p in parts), configs.get(name, {}))
        for name, parts in existing.items()
    }
    return ClusterLayout(count_brokers(description, description["topics"]), topics)


async def cluster_id(cluster: Cluster) -> str:
    async with cluster.admin() as admin:
        return str((await metadata(admin._client, [])).cluster_id or "")


async def count_workers(cluster: Cluster, role: str) -> int:
    """The number of members in a role's consumer group."""
    return len(await group_members(cluster, role))


async def group_members(cluster: Cluster, role: str) -> list[Any]:
    """Those members, each as its id, client id, host, subscription and assignment."""
    async with cluster.admin() as admin:
        group = cluster.settings.prefix + role
        # A new cluster makes its offsets topic only when it is first asked about a group.
        for _ in range(100):
            with suppress(GroupCoordinatorNotAvailableError):
                await admin.find_coordinator(group)
                break
            await asyncio.sleep(0.2)
        [response] = await admin.describe_consumer_groups([group])
    return list(response.groups[0][5])


def count_brokers(description: dict[str, Any], listed: list[dict[str, Any]]) -> int:
    """The number of brokers, with those that are down: their partitions still name them."""
    holders = {node for t in listed for p in t["partitions"] for node in p["replicas"]}
    return len(holders | {broker["node_id"] for broker in description["brokers"]})


def has_admin_api(description: dict[str, Any]) -> bool:
    """Whether there is an admin API. The memory broker has none, and names no controller."""
    return any(b["node_id"] == description["controller_id"] for b in description["brokers"])
