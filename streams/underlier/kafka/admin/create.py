"""Creating the topics, with as much of what they need as the cluster allows."""

import asyncio
import logging
from collections.abc import Callable

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from underlier.kafka.admin.describe import count_brokers, has_admin_api
from underlier.kafka.cluster import Cluster
from underlier.kafka.topics import TopicSpec
from underlier.model.errors import UnderlierError

log = logging.getLogger(__name__)

DEFAULT_REPLICATION = 3
_MIB, _HOUR = 2**20, 3_600_000
# What managed services allow in place of our values, the nearest first.
_FALLBACKS = {
    "max.message.bytes": (8 * _MIB, 2 * _MIB),
    "segment.bytes": (50 * _MIB, 100 * _MIB),
    "segment.ms": (4 * _HOUR,),
}
_COSTS = {
    "max.message.bytes": "a memo or a checkpoint above that size cannot be stored",
    "segment.bytes": "old records are removed later, which takes disk and slows a start",
    "segment.ms": "old records are removed later, which takes disk and slows a start",
    "min.compaction.lag.ms": "a subscriber that falls behind may miss ticks, but not the latest",
    "message.timestamp.type": "a record's time is then its sender's",
    "min.insync.replicas": "one broker's failure may lose acknowledged records",
    "retention.ms": "records are kept for as long as the cluster chooses",
    "retention.bytes": "a flood of dead letters can take more disk",
}
_REFUSED_SETTING = {
    errors.PolicyViolationError.errno,
    errors.InvalidConfigurationError.errno,
    errors.InvalidRequestError.errno,
}


def min_insync_config(replication: int) -> dict[str, str]:
    """The setting by which a majority of replicas must have a record.

    There is none for two replicas, where it would stop writes at any restart.
    """
    return (
        {"min.insync.replicas": str(replication // 2 + 1)}
        if replication >= DEFAULT_REPLICATION
        else {}
    )


def required_config(spec: TopicSpec) -> dict[str, str]:
    """The settings that a topic cannot do without.

    The operator may choose any retention but that of a topic that is kept for ever.
    """
    return {k: v for k, v in spec.config.items() if k == "cleanup.policy" or v == "-1"}


async def ensure_topics(cluster: Cluster, tell: Callable[[str], object] = log.warning) -> None:
    """Create the missing topics, and `tell` what was given up. Those that exist are left alone."""
    async with cluster.admin() as admin:
        listed = await admin.describe_topics()
        existing = {topic["topic"] for topic in listed}
        specs = cluster.topics.specs(cluster.settings.price_history)
        missing = [spec for spec in specs if spec.name not in existing]
        if not missing:
            return
        description = await admin.describe_cluster()
        if not has_admin_api(description):
            # Such a broker creates a topic when it is asked about one.
            await admin.describe_topics([spec.name for spec in missing])
            return
        creator = _TopicCreator(admin, cluster, count_brokers(description, listed))
        created = set()
        for spec in missing:
            try:
                await creator.create(spec)
                created.add(spec.name)
            except UnderlierError:
                # Pricing goes on without these, and the workers and `doctor` say what is lacking.
                if spec.name not in cluster.topics.added_later:
                    raise
        for (key, wanted, accepted), names in creator.refused_settings.items():
            instead = f"{key}={accepted}" if accepted else "the cluster's default"
            which = names[0] if len(names) == 1 else f"{len(names)} topics"
            tell(f"the cluster refuses {key}={wanted}, so {which} took {instead}: {_COSTS[key]}")
        for _ in range(200):
            if created <= set(await admin.list_topics()):
                return
            await asyncio.sleep(0.05)
        raise UnderlierError("the broker accepted the new topics but does not list them")


async def set_price_history(cluster: Cluster) -> None:
    """Give the price topics `--price-history`. This resets their other settings to ours.

    It is for the local broker alone, whose user has none of Kafka's tools at hand.
    """
    topics = cluster.topics
    resources = [
        ConfigResource(ConfigResourceType.TOPIC, spec.name, spec.config)
        for spec in topics.specs(cluster.settings.price_history)
        if spec.name in (topics.prices, topics.indicative)
    ]
    async with cluster.admin() as admin:
        await admin.alter_configs(resources)


class _TopicCreator:
    """Creates topics, giving up the replicas and settings that the cluster refuses."""

    def __init__(self, admin: AIOKafkaAdminClient, cluster: Cluster, brokers: int) -> None:
        self.refused_settings: dict[tuple[str, str, str | None], list[str]] = {}
        self._admin = admin
        self._settings = cluster.settings
        # Kafka gives a copy to a broker that is away, so ask for three however few answer.
        self._replication = cluster.settings.replication or DEFAULT_REPLICATION
        self._least_replication = cluster.settings.replication or min(DEFAULT_REPLICATION, brokers)

    async def create(self, spec: TopicSpec) -> None:
        while True:
            wanted = spec.config | min_insync_config(self._replication)
            code, why = await self._request(spec, wanted)
            if (
                code != errors.InvalidReplicationFactorError.errno
                or self._replication <= self._least_replication
            ):
                break
            self._replication -= 1
        if code in _REFUSED_SETTING:
            allowed = await self._allowed_config(spec, wanted)
            code, why = await self._request(spec, allowed)
            if (
                code == errors.InvalidReplicationFactorError.errno
                and self._replication > self._least_replication
            ):
                self._replication -= 1
                return await self.create(spec)
            for key, value in wanted.items():
                if not code and allowed.get(key) != value:
                    self.refused_settings.setdefault((key, value, allowed.get(key)), []).append(
                        spec.name
                    )
        if code == errors.InvalidReplicationFactorError.errno:
            raise UnderlierError(
                f"cannot create topic {spec.name} with {self._replication} copies: {why} "
                "Wait for a broker that is away, or give a lower --replication"
            )
        if code:
            raise UnderlierError(
                f"cannot create topic {spec.name}: {why.rstrip('.')}. "
                "`underlier topics` prints what to ask the cluster's owners for"
            )

    async def _allowed_config(self, spec: TopicSpec, wanted: dict[str, str]) -> dict[str, str]:
        """As much of `wanted` as the cluster's policy allows.

        A policy's error messages follow no format, so the settings are tried one by one, creating
        nothing.
        """
        allowed = required_config(spec)
        # Those that a policy may demand come first, since all else is refused without them.
        order = sorted(wanted, key=lambda key: key not in ("min.insync.replicas", "retention.ms"))
        for key in (key for key in order if key not in allowed):
            for value in (wanted[key], *map(str, _FALLBACKS.get(key, ()))):
                code, _ = await self._request(spec, allowed | {key: value}, validate_only=True)
                if not code:
                    allowed[key] = value
                    break
        return allowed

    async def _request(
        self, spec: TopicSpec, config: dict[str, str], *, validate_only: bool = False
    ) -> tuple[int, str]:
        """Ask for the topic. Returns Kafka's error code and message, or 0 if it now exists."""
        partitions = self._settings.partitions if spec.partitioned else 1
        topic = NewTopic(spec.name, partitions, self._replication, None, config)
        response = await self._admin.create_topics([topic], validate_only=validate_only)
        [(_, code, *message)] = response.topic_errors
        if code in (0, errors.TopicAlreadyExistsError.errno):
            return 0, ""
        return code, message[0] if message and message[0] else errors.for_code(code).__name__
