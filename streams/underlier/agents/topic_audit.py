"""A worker's watch on the topics: settings that will lose the book, and records already gone."""

import asyncio
import logging
import time
from contextlib import suppress

from aiokafka.errors import KafkaError

from underlier.agents import metrics
from underlier.agents.errors import Unrecoverable
from underlier.kafka.admin.audit import TopicFault, lost_records, setting_faults
from underlier.kafka.admin.describe import describe_layout
from underlier.kafka.cluster import Cluster
from underlier.model.errors import UnderlierError

log = logging.getLogger(__name__)

AUDIT_SECONDS = 30
_REMIND_SECONDS = 3600


async def check_book(cluster: Cluster) -> list[str]:
    """Raise if records of the book are gone. With --accept-loss, describe each loss instead."""
    layout = await describe_layout(cluster)
    return _require_accepted(cluster, await lost_records(cluster, layout)) if layout else []


async def keep_auditing(cluster: Cluster) -> None:
    """Log and count the topics' faults at intervals.

    It ends only by raising that the book is not whole.
    """
    logged_at: dict[str, float] = {}
    while True:
        lost: list[TopicFault] = []
        # A broker that is away is for the roles to report.
        with suppress(KafkaError, UnderlierError, OSError):
            if layout := await describe_layout(cluster):
                lost = await lost_records(cluster, layout)
                accepted = cluster.settings.accept_loss
                gone = [fault._replace(severe=fault.severe and not accepted) for fault in lost]
                _report([*setting_faults(cluster, layout), *gone], logged_at)
        _require_accepted(cluster, lost)
        await asyncio.sleep(AUDIT_SECONDS)


def _require_accepted(cluster: Cluster, lost: list[TopicFault]) -> list[str]:
    severe = [fault for fault in lost if fault.severe]
    if severe and not cluster.settings.accept_loss:
        summary = "; ".join(fault.description for fault in severe)
        raise Unrecoverable(f"the book is not whole: {summary}. {severe[0].remedy}")
    return [fault.description for fault in severe]


def _report(topic_faults: list[TopicFault], logged_at: dict[str, float]) -> None:
    metrics.TOPIC_FAULTS.clear()
    now = time.monotonic()
    for fault in topic_faults:
        metrics.TOPIC_FAULTS.labels(fault.topic, "error" if fault.severe else "warning").inc()
        if (
            fault.description not in logged_at
            or now - logged_at[fault.description] > _REMIND_SECONDS
        ):
            logged_at[fault.description] = now
            level = logging.ERROR if fault.severe else logging.WARNING
            log.log(level, "%s. %s", fault.description, fault.remedy)
