"""Stage 2: figures, dates, symbols, items and formulas."""
