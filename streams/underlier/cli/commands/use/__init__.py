"""Commands that send to a running Underlier, or ask it."""
