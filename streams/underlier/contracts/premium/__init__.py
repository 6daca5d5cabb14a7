"""What an option's premium says: its time value, its volatility and its deltas."""
