"""`topics`: print the commands that create the topics and ACLs."""

from itertools import groupby
from operator import attrgetter

import orjson

from underlier.cli.shared.options import Json, with_settings
from underlier.kafka.admin.acls import Acl, needed_acls
from underlier.kafka.admin.create import DEFAULT_REPLICATION, min_insync_config, required_config
from underlier.kafka.topics import Topics
from underlier.quote_topics.choice import QuoteTopics
from underlier.settings import Settings

_PREAMBLE = """\
# Set BOOTSTRAP to the cluster, and each principal to one such as User:alice.
# Keep cleanup.policy and each -1. Any other setting may give way to the cluster's limits."""


@with_settings("Connection", "Quote topics", "New topics")
def topics(settings: Settings, json: Json = False) -> None:
    """Print the topics and ACLs that a deployment needs, as Kafka's commands. Needs no broker."""
    quote_topics = QuoteTopics.of(settings).fields
    replication = settings.replication or DEFAULT_REPLICATION
    if not json:
        print(_PREAMBLE)
    for spec in Topics.under(settings.prefix).specs(settings.price_history):
        partitions = settings.partitions if spec.partitioned else 1
        config = spec.config | min_insync_config(replication)
        if json:
            layout = {"partitions": partitions, "replication": replication, "config": config}
            print(
                orjson.dumps(
                    {"topic": spec.name, **layout, "required": [*required_config(spec)]}
                ).decode()
            )
            continue
        print(
            f'kafka-topics.sh --bootstrap-server "$BOOTSTRAP" --create --if-not-exists '
            f"--topic {spec.name} --partitions {partitions} --replication-factor {replication}",
            *(f"--config {key}={value}" for key, value in config.items()),
        )
    for client, acls in groupby(needed_acls(settings.prefix, quote_topics), attrgetter("client")):
        if not json:
            print(f"\n# Each {client}")
        for acl in acls:
            print(orjson.dumps(acl._asdict()).decode() if json else _acl_command(acl))


def _acl_command(acl: Acl) -> str:
    words = [
        'kafka-acls.sh --bootstrap-server "$BOOTSTRAP" --add',
        f'--allow-principal "${acl.client.upper()}" --{acl.resource} {acl.name}',
        *["--resource-pattern-type prefixed"] * acl.prefixed,
        *(f"--operation {operation}" for operation in acl.operations),
    ]
    return " ".join(words)
