"""History through the same core as the agents."""

from underlier.replay.files import replay

__all__ = ["replay"]
