"""Which topics a deployment reads quotes from, as its flags say or as its workers recorded."""

import logging
import re
from contextlib import suppress
from typing import Self

import orjson
from aiokafka.coordinator.protocol import ConsumerProtocolMemberMetadata
from aiokafka.errors import TopicAuthorizationFailedError
from pydantic import Field
from yarl import URL

from underlier.kafka.admin.describe import MEMORY_CLUSTER, cluster_id, group_members
from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import open_reader, partition_counts
from underlier.kafka.topics import Topics
from underlier.kafka.writer import Writer
from underlier.model.errors import BadRecord, UnderlierError
from underlier.model.record import SCHEMA, Record
from underlier.quote_topics.fields import FieldMap
from underlier.settings import Settings

log = logging.getLogger(__name__)

# Of the record, in the first partition of the checkpoints topic.
KEY = b"quote-topics"
_NAME = r"[A-Za-z0-9._-]{1,249}"


class QuoteTopics(Record):
    """The quote topics of a deployment, on which all its workers must agree."""

    fields: dict[str, str] = Field(description="By topic: its --quote-fields, or nothing")
    registry: str = Field(default="", description="The address of the registry, with no login")

    @classmethod
    def of(cls, settings: Settings) -> Self:
        """What the settings ask for. A mistake in them is an error."""
        ours = Topics.under(settings.prefix)
        given = re.findall(r"[^\s,;]+", settings.quotes_topic or "")
        names = list(dict.fromkeys(given)) or [ours.quotes]
        for name in names:
            if not re.fullmatch(_NAME, name):
                raise UnderlierError(f"--quotes-topic {name!r} is not a topic's name")
            if name != ours.quotes and name in (spec.name for spec in ours.specs()):
                raise UnderlierError(f"--quotes-topic {name} is one of Underlier's own topics")
        fields = _fields_by_topic(names, settings.quote_fields or "", ours.quotes)
        return cls(fields=dict(sorted(fields.items())), registry=_address(settings.schema_registry))

    @classmethod
    def default(cls, cluster: Cluster) -> Self:
        return cls(fields={cluster.topics.quotes: ""})

    def renamed(self, old: str, new: str) -> Self:
        fields = {new if name == old else name: text for name, text in self.fields.items()}
        return self.model_copy(update={"fields": fields})

    def __str__(self) -> str:
        return " and ".join(f"{t} ({text})" if text else t for t, text in self.fields.items())


async def recorded(cluster: Cluster) -> QuoteTopics | None:
    """What the workers last started with. None if they have only ever read our own topic.

    Junk is passed over. A newer release's record is BadRecord, as its mapping may not be ours.
    """
    checkpoints, last = cluster.topics.checkpoints, None
    junk = newer = None
    async with open_reader(cluster, checkpoints) as reader:
        reader.keep_only({0})
        async for records in reader.to_end():
            for record in records:
                if record.key == KEY:
                    try:
                        last, junk, newer = _checked(record.value), None, None
                    except UnderlierError as error:
                        junk, newer = error, error if _is_newer(record.value) else newer
    if newer:
        raise BadRecord("newer-schema", f"cannot read the workers' quote topics: {newer}")
    if junk and not last:
        log.warning(
            "%s has junk for the workers' quote topics, so they are taken to be %s: %s",
            *(checkpoints, cluster.topics.quotes, junk),
        )
    return last


def _checked(raw: bytes | None) -> QuoteTopics:
    """The record, if flags could have given it."""
    topics = QuoteTopics.decode(raw)
    if not (topics.fields and all(re.fullmatch(_NAME, name) for name in topics.fields)):
        raise UnderlierError("it names no topic, or what is not one")
    for text in filter(None, topics.fields.values()):
        FieldMap.parse(text)
    _address(topics.registry)
    return topics


def _is_newer(raw: bytes | None) -> bool:
    with suppress(ValueError, LookupError, TypeError):
        version = orjson.loads(raw or b"")["schema"]
        return type(version) is int and version > SCHEMA
    return False


async def require_recorded(cluster: Cluster, topics: QuoteTopics) -> None:
    """Raise unless these are the pricers' topics. Call it before publishing what they gave."""
    theirs = await recorded(cluster) or QuoteTopics.default(cluster)
    if theirs.fields != topics.fields:
        raise UnderlierError(f"the pricers read quotes from {theirs}, and not from {topics}")


async def record(cluster: Cluster, writer: Writer, topics: QuoteTopics) -> None:
    await writer.write_to(cluster.topics.checkpoints, 0, [(KEY, topics.encode())])
    await writer.flush()


async def topics_of_pricers(cluster: Cluster) -> list[set[str]]:
    """The quote topics of each pricer in the group. The memory broker lists no pricers.

    A set is empty while the group is rebalancing.
    """
    if (await cluster_id(cluster)).startswith(MEMORY_CLUSTER):
        return []
    return [
        set(ConsumerProtocolMemberMetadata.decode(encoded).subscription if encoded else ())
        - {cluster.topics.routed}
        for _, _, _, encoded, *_ in await group_members(cluster, "pricer")
    ]


async def in_use(cluster: Cluster) -> QuoteTopics:
    """The topics for a reader that is not a worker: the workers', save as its own flags differ."""
    settings, checkpoints = cluster.settings, cluster.topics.checkpoints
    asked = QuoteTopics.of(settings) if settings.quotes_topic else None
    async with cluster.admin() as admin:
        exists = (await partition_counts(admin._client, [checkpoints]))[checkpoints]
    theirs = QuoteTopics.default(cluster)
    # A feed may see that topic and not read it.
    with suppress(TopicAuthorizationFailedError):
        theirs = (await recorded(cluster) if exists else None) or theirs
    if settings.quote_fields:
        names = settings.quotes_topic or ",".join(theirs.fields)
        fields = QuoteTopics.of(settings.model_copy(update={"quotes_topic": names})).fields
    else:
        fields = {name: theirs.fields.get(name, "") for name in (asked or theirs).fields}
    return QuoteTopics(
        fields=fields, registry=_address(settings.schema_registry) or theirs.registry
    )


def _fields_by_topic(names: list[str], given: str, our_topic: str) -> dict[str, str]:
    """Each topic's mapping: its own, the one in its place, or the one for all."""
    fields: dict[str, str] = {}
    unnamed = []
    for text in filter(None, map(str.strip, given.split(";"))):
        if named := re.fullmatch(rf"({_NAME}):(.*)", text):
            if named[1] not in names or named[1] in fields:
                why = "twice" if named[1] in fields else "but no --quotes-topic does"
                raise UnderlierError(f"--quote-fields names the topic {named[1]} {why}")
            fields[named[1]] = named[2].strip() and str(FieldMap.parse(named[2]))
        else:
            unnamed.append(str(FieldMap.parse(text)))
    # Beside a user's topic, ours is still written by `feed` and `send quotes`, in our shape.
    rest = [name for name in names if name not in fields and (name != our_topic or len(names) == 1)]
    if unnamed and (not rest or len(unnamed) not in (1, len(rest))):
        raise UnderlierError(
            f"there are {len(unnamed)} --quote-fields for {len(rest)} topics: "
            "start each with its topic, as in md.trades:symbol=ticker,last=px"
        )
    fields |= zip(rest, unnamed * len(rest), strict=False)
    return {name: fields.get(name, "") for name in names}


def _address(given: str | None) -> str:
    if not given:
        return ""
    with suppress(ValueError):
        url = URL(given)
        if url.scheme in ("http", "https") and url.host and not url.query_string:
            return str(url.with_user(None)).rstrip("/")
    # The value is not shown, since it may hold a password.
    raise UnderlierError("--schema-registry must be an address like http://HOST:8081")
