"""Checks of the topics and the workers."""

from collections.abc import Iterator

from underlier.doctor.finding import Finding
from underlier.kafka.cluster import Cluster


def check_topics(cluster: Cluster, configs: dict[str, dict[str, str]] | None) -> Iterator[Finding]:
    if configs is None:
        advice = "Use it for trials only: it keeps nothing. `--broker local` runs Apache Kafka."
        yield Finding("warning", "topics", "this is the memory broker", advice)
        return
    right = True
    for name, wanted, _ in cluster.topics.specs():
        actual = configs.get(name, {})
        # The operator may choose any retention but that of a topic that is kept for ever.
        vital = {k: v for k, v in wanted.items() if k == "cleanup.policy" or v == "-1"}
        if int(actual.get("max.message.bytes", 0)) < int(wanted.get("max.message.bytes", 0)):
            vital["max.message.bytes"] = wanted["max.message.bytes"]
        if wrong := [key for key, value in vital.items() if actual.get(key) != value]:
            right = False
            found = ", ".join(f"{key}={actual.get(key)}" for key in wrong)
            fix = ",".join(f"{key}={vital[key]}" for key in wrong)
            advice = f"Run kafka-configs.sh --alter --topic {name} --add-config {fix}"
            yield Finding("problem", "topics", f"{name} has {found}", advice)
    if right:
        yield Finding("ok", "topics", "retention and compaction are right")


async def check_workers(cluster: Cluster, role: str) -> Finding:
    async with cluster.admin() as admin:
        [response] = await admin.describe_consumer_groups([cluster.settings.prefix + role])
    if members := len(response.groups[0][5]):
        return Finding("ok", "workers", f"{members} running the {role}")
    return Finding("problem", "workers", f"none runs the {role}", "Start `underlier worker`.")
