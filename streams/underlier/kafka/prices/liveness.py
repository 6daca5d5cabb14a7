"""Which pricers have fallen silent. The caller brings the evidence and the time."""

import math
from collections.abc import Container
from dataclasses import dataclass

from underlier.kafka.prices.heartbeat import HEARTBEAT_SECONDS, SILENT_SECONDS, Heartbeat

# Nobody is called silent before we have listened this long, whatever a clock says.
_LISTEN_SECONDS = 4 * HEARTBEAT_SECONDS
# A price this long after a heartbeat is not the last work of the pricer that sent that.
_PRICE_ALONE_MS = 5000 * HEARTBEAT_SECONDS


@dataclass
class _PartitionOwner:
    """What has been heard from the pricer that owns one routed partition."""

    heartbeat: Heartbeat
    heard_at: float
    listened_from: float
    # When we first and last saw prices that no heartbeat went with.
    prices_alone_from: float = math.inf
    prices_alone_until: float = -math.inf


class Liveness:
    """Judges, for each routed partition, whether its pricer is alive.

    Times are seconds on a monotonic clock. A partition that never had a heartbeat is not judged.

    Workers of the first release send none. Where one has taken a partition over, the group says so;
    if the group cannot be asked, its prices do.
    """

    def __init__(self, now: float) -> None:
        self.partitions = 0
        self.group_answers = False
        self._owners: dict[int, _PartitionOwner] = {}
        self._now = now
        self._listened = 0.0

    def advance(self, now: float) -> None:
        """Move the clock. Time spent blocked or suspended does not count as listening."""
        self._listened += min(now - self._now, HEARTBEAT_SECONDS)
        self._now = now

    def note_heartbeat(self, heartbeat: Heartbeat, age: float = 0) -> None:
        """Record a heartbeat.

        A stored one has an `age`, by our clock. If our clock is behind, the age is unknown.
        """
        if heartbeat.partitions != self.partitions:
            self.forget()
            self.partitions = heartbeat.partitions
        heard_at = self._now - max(age, 0) if age > -2 * HEARTBEAT_SECONDS else -math.inf
        self._owners[heartbeat.partition] = _PartitionOwner(heartbeat, heard_at, self._listened)

    def note_price(self, partition: int, ts: int, age: float | None = None) -> None:
        """Record a price, which shows life in a worker that sends no heartbeats."""
        owner = self._owners.get(partition)
        if owner and ts > owner.heartbeat.ts + _PRICE_ALONE_MS:
            # A pricer that has just come back sends its prices first: wait for its heartbeat.
            since = self._now + _LISTEN_SECONDS if age is None else -math.inf
            owner.prices_alone_from = min(owner.prices_alone_from, since)
            owner.prices_alone_until = self._now - max(age or 0, 0)

    def note_group(self, with_old_workers: Container[int]) -> None:
        """Record which partitions the consumer group gives to workers that send no heartbeats."""
        self.group_answers = True
        for partition, owner in self._owners.items():
            if partition in with_old_workers:
                owner.heard_at = self._now

    def forget(self) -> None:
        self._owners.clear()

    @property
    def bases(self) -> dict[int, int]:
        """Each partition's base for `seq`, which changes when the deployment is restored."""
        return {partition: owner.heartbeat.base for partition, owner in self._owners.items()}

    @property
    def overdue(self) -> bool:
        """Whether some pricer is halfway to being called silent."""
        return any(self._now - o.heard_at > SILENT_SECONDS / 2 for o in self._owners.values())

    @property
    def undecided(self) -> bool:
        """Whether some heartbeat looks too old, and we have not listened long enough to know."""
        return any(self._timed_out(o) and not self._listened_to(o) for o in self._owners.values())

    def silent(self) -> dict[int, Heartbeat]:
        """Each silent partition's last heartbeat."""
        return {
            partition: owner.heartbeat
            for partition, owner in self._owners.items()
            if self._timed_out(owner)
            and self._listened_to(owner)
            and not self._alive_by_prices(owner)
        }

    def _timed_out(self, owner: _PartitionOwner) -> bool:
        return self._now - owner.heard_at >= SILENT_SECONDS

    def _listened_to(self, owner: _PartitionOwner) -> bool:
        return self._listened - owner.listened_from >= _LISTEN_SECONDS

    def _alive_by_prices(self, owner: _PartitionOwner) -> bool:
        lately = self._now - owner.prices_alone_until < SILENT_SECONDS
        return owner.prices_alone_from <= self._now and (lately or not self.group_answers)
