"""Lists that are taken wherever a memo is: OCC's report, index and RSS, and Alpaca's terms."""

from underlier.parser.lists.read import is_list, read_list

__all__ = ["is_list", "read_list"]
