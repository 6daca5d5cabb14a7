"""Alpaca as a source of terms: asking it, following the book with it, and `--fetch`."""
