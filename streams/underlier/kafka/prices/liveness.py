"""Which pricers have fallen silent. The caller brings the evidence and the time."""

import math
from collections.abc import Container
from dataclasses import dataclass

from underlier.kafka.prices.heartbeat import BEAT_SECONDS, SILENT_SECONDS, Heartbeat

# Nobody is called silent before we have listened this long, whatever a clock says.
_LISTEN_SECONDS = 4 * BEAT_SECONDS
# A price this long after a heartbeat is not the last work of the pricer that sent that.
_UNSIGNED_MS = 5000 * BEAT_SECONDS


@dataclass
class _Owner:
    beat: Heartbeat
    heard: float
    listened_from: float
    # When we first and last saw prices that no heartbeat went with.
    unsigned_from: float = math.inf
    unsigned_until: float = -math.inf


class Liveness:
    """Times are seconds on a monotonic clock. A partition that never had a heartbeat is not judged.

    Workers of the first release send none. Where one has taken a partition over, the group says
    so; if the group cannot be asked, its prices do.
    """

    def __init__(self, now: float) -> None:
        self.partitions = 0
        self.group_answers = False
        self._owners: dict[int, _Owner] = {}
        self._now = now
        self._listened = 0.0

    def advance(self, now: float) -> None:
        """A process that was blocked or suspended has not been listening."""
        self._listened += min(now - self._now, BEAT_SECONDS)
        self._now = now

    def hear(self, beat: Heartbeat, age: float = 0) -> None:
        """A stored heartbeat has an `age`, by our clock. If that is behind, the age is unknown."""
        if beat.partitions != self.partitions:
            self.forget()
            self.partitions = beat.partitions
        heard = self._now - max(age, 0) if age > -2 * BEAT_SECONDS else -math.inf
        self._owners[beat.partition] = _Owner(beat, heard, self._listened)

    def see_price(self, partition: int, ts: int, age: float | None = None) -> None:
        owner = self._owners.get(partition)
        if owner and ts > owner.beat.ts + _UNSIGNED_MS:
            # A pricer that has just come back sends its prices first: give it time to sign them.
            since = self._now + _LISTEN_SECONDS if age is None else -math.inf
            owner.unsigned_from = min(owner.unsigned_from, since)
            owner.unsigned_until = self._now - max(age or 0, 0)

    def see_group(self, with_old_workers: Container[int]) -> None:
        self.group_answers = True
        for partition, owner in self._owners.items():
            if partition in with_old_workers:
                owner.heard = self._now

    def forget(self) -> None:
        self._owners.clear()

    @property
    def complete(self) -> bool:
        return 0 < self.partitions == len(self._owners)

    @property
    def bases(self) -> dict[int, int]:
        return {partition: owner.beat.base for partition, owner in self._owners.items()}

    @property
    def overdue(self) -> bool:
        return any(self._now - o.heard > SILENT_SECONDS / 2 for o in self._owners.values())

    @property
    def undecided(self) -> bool:
        """Whether some heartbeat looks too old, and we have not listened long enough to know."""
        return any(self._old(o) and not self._listened_to(o) for o in self._owners.values())

    def silent(self) -> dict[int, Heartbeat]:
        """Each silent partition's last heartbeat."""
        return {
            partition: owner.beat
            for partition, owner in self._owners.items()
            if self._old(owner) and self._listened_to(owner) and not self._publishes(owner)
        }

    def _old(self, owner: _Owner) -> bool:
        return self._now - owner.heard >= SILENT_SECONDS

    def _listened_to(self, owner: _Owner) -> bool:
        return self._listened - owner.listened_from >= _LISTEN_SECONDS

    def _publishes(self, owner: _Owner) -> bool:
        lately = self._now - owner.unsigned_until < SILENT_SECONDS
        return owner.unsigned_from <= self._now and (lately or not self.group_answers)
