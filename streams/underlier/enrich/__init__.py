"""Option chains: the right underlying beside every row.

A chain goes through in Arrow batches, and Python runs once for each distinct value, not each row.
`layouts` finds its columns, and `contracts`, `moments` and `cells` read them. `terms` and `stocks`
meet in `underlyings`. `successors`, `checks` and `greeks` add to that, and `chain` drives them all.
"""
