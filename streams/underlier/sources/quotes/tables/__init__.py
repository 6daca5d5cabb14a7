"""Quotes that come as rows under a header: CSV, Parquet, workbooks and tables in JSON."""
