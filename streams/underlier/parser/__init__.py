"""Memos to adjustments: text > grammar > sections > terms > checks."""

from underlier.parser.limits import MAX_BYTES
from underlier.parser.read import parse_memo

__all__ = ["MAX_BYTES", "parse_memo"]
