"""The record by which a pricer shows that it is at work on one partition's roots."""

from pydantic import Field

from underlier.model.record import Record

HEARTBEAT_SECONDS = 1
# Longer than a crash's takeover at the default session timeout, so that one raises no alarm.
SILENT_SECONDS = 20


class Heartbeat(Record):
    """A pricer's sign of life for one partition of the routed topic.

    It covers each root for which Kafka's default partitioner gives `partition`.
    """

    partition: int = Field(ge=0, description="Of the routed topic")
    partitions: int = Field(ge=1, description="How many that topic has")
    ts: int = Field(description="By the worker's clock")
    worker: str = Field(description="Its host and process id")
    base: int = Field(default=0, description="Changes when the deployment is restored or moved")
