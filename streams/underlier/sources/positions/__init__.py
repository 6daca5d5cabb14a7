"""Files of positions, as brokers export them and people type them. `reader` is the way in."""
