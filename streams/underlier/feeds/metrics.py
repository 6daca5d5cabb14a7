"""A connector's Prometheus metrics."""

from prometheus_client import Counter, Gauge

MESSAGES = Counter("underlier_feed_messages", "Messages of market data from the stream")
QUOTES = Counter("underlier_feed_quotes", "Quotes that Kafka has stored")
UNUSED = Counter("underlier_feed_unused", "Messages that gave no quote", ["cause"])
RECONNECTS = Counter("underlier_feed_reconnects", "Times that the stream was lost or refused")
REQUESTS = Counter("underlier_feed_requests", "REST requests", ["status"])
CONNECTED = Gauge("underlier_feed_connected", "1 while the stream is logged in")
LEGS = Gauge("underlier_feed_legs", "Legs that the book needs, by how they are had", ["by"])
BACKLOG = Gauge("underlier_feed_backlog", "Quotes that wait for Kafka")
DELAY = Gauge("underlier_feed_delay_seconds", "How late the feed is by design")
