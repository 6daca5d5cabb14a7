"""Creating the topics, and reading back how they are set."""

import asyncio
from typing import Any

from aiokafka import errors
from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from underlier.kafka.cluster import Cluster
from underlier.model.errors import UnderlierError


async def ensure_topics(cluster: Cluster) -> None:
    """Create the missing topics. Those that exist are left as they are; `doctor` judges them."""
    settings = cluster.settings
    async with cluster.admin() as admin:
        existing = set(await admin.list_topics())
        missing = [spec for spec in cluster.topics.specs() if spec.name not in existing]
        if not missing:
            return
        description = await admin.describe_cluster()
        if not _has_admin_api(description):
            # Such a broker creates a topic when it is asked about one.
            await admin.describe_topics([spec.name for spec in missing])
            return
        copies = settings.replication or min(3, len(description["brokers"]))
        response = await admin.create_topics(
            [
                NewTopic(name, settings.partitions if partitioned else 1, copies, None, config)
                for name, config, partitioned in missing
            ]
        )
        for name, code, *message in response.topic_errors:
            if code not in (0, errors.TopicAlreadyExistsError.errno):
                why = message[0] if message and message[0] else errors.for_code(code).__name__
                raise UnderlierError(f"cannot create topic {name}: {why}")
        for _ in range(200):
            if {spec.name for spec in missing} <= set(await admin.list_topics()):
                return
            await asyncio.sleep(0.05)
        raise UnderlierError("the broker accepted the new topics but does not list them")


async def topic_configs(cluster: Cluster) -> dict[str, dict[str, str]] | None:
    """The settings of those of our topics that exist. None where the broker cannot say."""
    async with cluster.admin() as admin:
        if not _has_admin_api(await admin.describe_cluster()):
            return None
        responses = await admin.describe_configs(
            [ConfigResource(ConfigResourceType.TOPIC, spec.name) for spec in cluster.topics.specs()]
        )
    return {
        name: {entry[0]: entry[1] for entry in entries}
        for response in responses
        for code, _, _, name, entries in response.resources
        if code == 0
    }


def _has_admin_api(description: dict[str, Any]) -> bool:
    """The memory broker has none, and names no broker as its controller."""
    return any(b["node_id"] == description["controller_id"] for b in description["brokers"])
