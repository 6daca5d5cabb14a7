"""What a risk desk adds to a valuation: the expiry run, covered calls, and stock through events."""
