"""Replay: historical memos and quotes, priced by the same core as the live agents."""
