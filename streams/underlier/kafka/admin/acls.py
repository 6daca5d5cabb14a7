"""What each kind of client must be allowed, for clusters whose owners grant it by hand."""

from collections.abc import Collection
from typing import Literal, NamedTuple

from underlier.kafka.topics import Topics

ClientKind = Literal["worker", "operator", "feed", "subscriber"]


class Acl(NamedTuple):
    """The operations that one kind of client needs on a resource. Read and Write imply Describe."""

    client: ClientKind
    resource: Literal["topic", "group"]
    name: str
    operations: tuple[str, ...]
    prefixed: bool = False


def needed_acls(prefix: str, quote_topics: Collection[str] = ()) -> list[Acl]:
    """Every ACL for a deployment. An operator runs the page and commands that change the book."""
    topics = Topics.under(prefix)
    groups = (f"{prefix}parser", f"{prefix}pricer")
    theirs = [name for name in quote_topics if name != topics.quotes]

    def on_every_topic(client: ClientKind, *operations: str) -> list[Acl]:
        if prefix:
            return [Acl(client, "topic", prefix, operations, prefixed=True)]
        return [Acl(client, "topic", spec.name, operations) for spec in topics.specs()]

    return [
        *on_every_topic("worker", "Read", "Write", "DescribeConfigs"),
        *(Acl("worker", "topic", name, ("Read",)) for name in theirs),
        *(Acl("worker", "group", group, ("Read",)) for group in groups),
        *on_every_topic("operator", "Read", "DescribeConfigs"),
        *(Acl("operator", "topic", name, ("Write",)) for name in (*topics.for_ever, topics.quotes)),
        *(Acl("operator", "topic", name, ("Read",)) for name in theirs),
        *(Acl("operator", "group", group, ("Describe",)) for group in groups),
        *on_every_topic("feed", "Describe"),
        Acl("feed", "topic", topics.quotes, ("Write",)),
        # Followers of memos read what has been sent, and live feeds the legs of the book.
        Acl("feed", "topic", topics.memos, ("Read", "Write")),
        *(Acl("feed", "topic", name, ("Read",)) for name in topics.for_ever[1:-1]),
        *(
            Acl("subscriber", "topic", name, ("Read",))
            for name in (topics.prices, topics.indicative, topics.heartbeats, topics.closes)
        ),
        Acl("subscriber", "group", groups[1], ("Describe",)),
    ]
