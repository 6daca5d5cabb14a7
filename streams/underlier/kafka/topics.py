"""The topics, and the settings that each needs."""

from dataclasses import dataclass
from typing import NamedTuple

# Room for the largest memo that the parser takes, and for a partition's checkpoint.
MAX_RECORD_BYTES = 12 * 2**20

_HOUR = 3_600_000
_LARGE = {"max.message.bytes": str(MAX_RECORD_BYTES + 2**16)}
_FOR_EVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1", **_LARGE}


def _kept(hours: int) -> dict[str, str]:
    return {
        "cleanup.policy": "delete",
        "retention.ms": str(hours * _HOUR),
        "segment.ms": str(_HOUR),
    }


def _compacted(lag_ms: int, segment_bytes: int) -> dict[str, str]:
    return {
        "cleanup.policy": "compact",
        "min.compaction.lag.ms": str(lag_ms),
        "segment.bytes": str(segment_bytes),
        "segment.ms": str(_HOUR),
    }


class Spec(NamedTuple):
    name: str
    config: dict[str, str]
    partitioned: bool = False


@dataclass(frozen=True)
class Topics:
    memos: str
    quotes: str
    adjustments: str
    prices: str
    indicative: str
    review: str
    dead_letters: str
    outcomes: str
    decisions: str
    routed: str
    checkpoints: str
    heartbeats: str
    news: str

    @classmethod
    def under(cls, prefix: str) -> "Topics":
        names = (
            "memos quotes adjustments prices prices.indicative review dead-letters outcomes "
            "decisions routed checkpoints heartbeats news"
        )
        return cls(*(prefix + name for name in names.split()))

    @property
    def for_ever(self) -> list[str]:
        """The book, and the memos and verdicts behind it."""
        return [self.memos, self.adjustments, self.review, self.outcomes, self.decisions, self.news]

    @property
    def added_later(self) -> list[str]:
        """A deployment of the first release lacks these, and may have no right to make them."""
        return [self.heartbeats, self.news]

    def specs(self) -> list[Spec]:
        # By the broker's clock, so that a record stamped 2018 is not deleted as it arrives.
        arrival = {"message.timestamp.type": "LogAppendTime"}
        # The lag lets a subscriber that falls behind for a while still see every tick.
        prices = _compacted(_HOUR, 128 * 2**20)
        capped = {"retention.bytes": str(256 * 2**20), "segment.bytes": str(32 * 2**20)}
        return [
            Spec(self.memos, _FOR_EVER | arrival),
            Spec(self.quotes, _kept(7 * 24), partitioned=True),
            Spec(self.adjustments, _FOR_EVER),
            Spec(self.prices, prices, partitioned=True),
            Spec(self.indicative, prices, partitioned=True),
            Spec(self.review, _FOR_EVER),
            Spec(self.dead_letters, _kept(30 * 24) | capped),
            Spec(self.outcomes, _FOR_EVER),
            Spec(self.decisions, _FOR_EVER),
            Spec(self.routed, _kept(24), partitioned=True),
            Spec(self.checkpoints, _compacted(0, 16 * 2**20) | _LARGE, partitioned=True),
            Spec(self.heartbeats, _compacted(0, 16 * 2**20) | arrival),
            Spec(self.news, _FOR_EVER),
        ]
