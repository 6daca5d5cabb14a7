"""OCC's lists, which are taken wherever a memo is: its daily report, memo index and RSS feed."""

from underlier.parser.lists.read import is_list, read_list

__all__ = ["is_list", "read_list"]
