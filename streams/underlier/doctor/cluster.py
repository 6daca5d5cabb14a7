"""Checks of the topics and the workers."""

import time
from collections.abc import Iterator, Sequence

from underlier.doctor.check_result import CheckResult, abridged_list
from underlier.kafka.admin.audit import lost_records, setting_faults
from underlier.kafka.admin.describe import ClusterLayout, count_workers
from underlier.kafka.cluster import Cluster
from underlier.kafka.prices.follow import PRICER_SILENT
from underlier.kafka.role_failures import last_failures
from underlier.model.price import Price

_RECENT_FAILURE_SECONDS = 120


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
        advice = "Read the log of the pricer that should have these roots, or start one."
        yield CheckResult("problem", "workers", f"no heartbeat for {abridged_list(silent)}", advice)


async def check_workers(cluster: Cluster, *, has_groups: bool) -> list[CheckResult]:
    """Whether each role is running. The memory broker cannot list a group's members."""
    failures, results = await last_failures(cluster), []
    for role in ("parser", "pricer"):
        failure = failures.get(role)
        if failure and (ago := time.time() - failure.ts / 1000) < _RECENT_FAILURE_SECONDS:
            message = f"the {role} on {failure.worker} keeps restarting: {failure.cause}"
            advice = f"It last did {max(ago, 0):.0f} s ago. That worker's log has the details."
            results.append(CheckResult("problem", "workers", message, advice))
        elif has_groups and (members := await count_workers(cluster, role)):
            results.append(CheckResult("ok", "workers", f"{members} running the {role}"))
        elif has_groups:
            advice = "Start `underlier worker`."
            results.append(CheckResult("problem", "workers", f"none runs the {role}", advice))
    return results
