"""Quotes that come as messages: JSON, and Databento's records."""
