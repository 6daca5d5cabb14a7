"""The one writer of CSV, JSON Lines and Parquet. Decimals are written exactly.

`text` writes CSV and JSON Lines, and `parquet` writes Arrow batches. Each takes a batch at a time,
so no table is held whole. `rows` puts Python rows of typed columns through either. Only `parquet`
imports pyarrow.
"""
