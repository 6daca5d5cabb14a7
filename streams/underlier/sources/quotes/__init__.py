"""Quote files and feeds, as checked quotes under canonical symbols.

`reader` is the way in. Only `options` and `skips` can be imported without loading pyarrow.
"""
