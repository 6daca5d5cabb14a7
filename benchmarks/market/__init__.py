"""Underlier beside its peers on a whole market's quotes. docs/performance.md gives the method."""
