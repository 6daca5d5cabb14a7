"""Checks of the topics and the workers."""

from collections.abc import Iterator, Sequence

from underlier.doctor.check_result import CheckResult, abridged_list
from underlier.kafka.admin.audit import lost_records, setting_faults
from underlier.kafka.admin.describe import ClusterLayout, count_workers
from underlier.kafka.cluster import Cluster
from underlier.kafka.prices.follow import PRICER_SILENT
from underlier.model.price import Price


async def check_topics(cluster: Cluster, layout: ClusterLayout | None) -> list[CheckResult]:
    if layout is None:
        advice = "Use it for trials only: it keeps nothing. `--broker local` runs Apache Kafka."
        return [CheckResult("warning", "topics", "this is the memory broker", advice)]
    results = [
        CheckResult(
            "problem" if fault.severe else "warning", "topics", fault.description, fault.remedy
        )
        for fault in (*await lost_records(cluster, layout), *setting_faults(cluster, layout))
    ]
    if hidden := [name for name, state in layout.topics.items() if not state.config]:
        message = f"not allowed to see the settings of {abridged_list(hidden)}"
        results.append(CheckResult("warning", "topics", message, "Grant DescribeConfigs on them."))
    return results or [CheckResult("ok", "topics", "retention and compaction are right")]


def check_heartbeats(prices: Sequence[Price]) -> Iterator[CheckResult]:
    if silent := [p.root for p in prices if any(d.code == PRICER_SILENT for d in p.doubts)]:
        advice = "Start a pricer, or read the log of the one that should have these roots."
        yield CheckResult("problem", "workers", f"no heartbeat for {abridged_list(silent)}", advice)


async def check_workers(cluster: Cluster, role: str) -> CheckResult:
    if members := await count_workers(cluster, role):
        return CheckResult("ok", "workers", f"{members} running the {role}")
    return CheckResult("problem", "workers", f"none runs the {role}", "Start `underlier worker`.")
