"""Option contracts as their holders know them."""
