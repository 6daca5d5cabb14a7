"""Brokers that Underlier starts and stops itself."""
