"""Commands that run Underlier."""
