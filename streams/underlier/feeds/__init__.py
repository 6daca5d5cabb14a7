"""Connectors: a vendor's live market, as quotes on our topic. `connector` is the way in."""
