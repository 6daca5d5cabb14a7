"""Converts one feed message to the fields of our quote record, for files and connectors alike.

Nothing here loads pyarrow.
"""
