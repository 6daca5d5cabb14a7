"""The topics as an operator sees them: making them, judging them, and who may use them."""

from underlier.kafka.admin.create import ensure_topics

__all__ = ["ensure_topics"]
