"""Sample memos: the terms of five real OCC memos, in OCC's layout and our own words."""

from pathlib import Path


def memo_paths() -> list[Path]:
    """The samples, oldest first."""
    return sorted(Path(__file__).parent.glob("*.txt"))
