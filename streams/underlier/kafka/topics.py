"""The topics, and the settings that each needs."""

from dataclasses import dataclass
from typing import NamedTuple

# Room for the largest memo that the parser takes, and for a partition's checkpoint.
MAX_RECORD_BYTES = 12 * 2**20

_HOUR = 3_600_000
_LARGE = {"max.message.bytes": str(MAX_RECORD_BYTES + 2**16)}
_FOR_EVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1", **_LARGE}


def _retained(hours: int) -> dict[str, str]:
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


class TopicSpec(NamedTuple):
    """A topic's name and settings. Unless `partitioned`, it has one partition."""

    name: str
    config: dict[str, str]
    partitioned: bool = False


@dataclass(frozen=True)
class Topics:
    """The full name of each of a deployment's topics."""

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
    closes: str

    @classmethod
    def under(cls, prefix: str) -> "Topics":
        names = (
            "memos quotes adjustments prices prices.indicative review dead-letters outcomes "
            "decisions routed checkpoints heartbeats news closes"
        )
        return cls(*(prefix + name for name in names.split()))

    @property
    def for_ever(self) -> list[str]:
        """The topics that are kept for ever: the book, what is behind it, and the closes."""
        book = self.adjustments, self.review, self.outcomes, self.decisions, self.news
        return [self.memos, *book, self.closes]

    @property
    def added_later(self) -> list[str]:
        """Topics that an earlier release's deployment lacks, and may have no right to make."""
        return [self.heartbeats, self.news, self.closes]

    def specs(self, price_history: int = 1) -> list[TopicSpec]:
        """Each topic. The price topics keep every tick for `price_history` hours."""
        # By the broker's clock, so that a record stamped 2018 is not deleted as it arrives.
        arrival = {"message.timestamp.type": "LogAppendTime"}
        prices = _compacted(price_history * _HOUR, 128 * 2**20)
        capped = {"retention.bytes": str(256 * 2**20), "segment.bytes": str(32 * 2**20)}
        return [
            TopicSpec(self.memos, _FOR_EVER | arrival),
            TopicSpec(self.quotes, _retained(7 * 24), partitioned=True),
            TopicSpec(self.adjustments, _FOR_EVER),
            TopicSpec(self.prices, prices, partitioned=True),
            TopicSpec(self.indicative, prices, partitioned=True),
            TopicSpec(self.review, _FOR_EVER),
            TopicSpec(self.dead_letters, _retained(30 * 24) | capped),
            TopicSpec(self.outcomes, _FOR_EVER),
            TopicSpec(self.decisions, _FOR_EVER),
            TopicSpec(self.routed, _retained(24), partitioned=True),
            TopicSpec(self.checkpoints, _compacted(0, 16 * 2**20) | _LARGE, partitioned=True),
            TopicSpec(self.heartbeats, _compacted(0, 16 * 2**20) | arrival),
            TopicSpec(self.news, _FOR_EVER),
            TopicSpec(self.closes, _FOR_EVER),
        ]
