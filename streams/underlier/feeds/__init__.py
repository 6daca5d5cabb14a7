"""Connectors, which publish a vendor's live quotes to Kafka. Start at `connector`."""
