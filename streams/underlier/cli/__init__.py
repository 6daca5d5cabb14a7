"""The `underlier` command."""
