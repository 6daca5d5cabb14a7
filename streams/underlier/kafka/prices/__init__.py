"""The subscriber's side of the price topics."""

from underlier.kafka.prices.follow import follow_prices, last_prices

__all__ = ["follow_prices", "last_prices"]
