"""Quote files and feeds, as checked quotes under canonical symbols.

`reader` is the way in. `options`, `skips`, `splits`, `time_parser`, `numbers` and `vendors` can be
imported without loading pyarrow.
"""
