"""Replay: historical memos and quotes, priced by the same core as the live agents."""

from underlier.replay.files import replay

__all__ = ["replay"]
