"""Massive's name until October 2025."""

from underlier.feeds.vendors.massive import Massive

VENDOR = Massive
