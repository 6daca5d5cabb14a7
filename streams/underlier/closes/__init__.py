"""Closing prices: each stock's from its trades or daily bars, and each root's from its legs'."""
