"""The one reader of tables: container, encoding, sheet and header.

Quotes, positions and option chains come in the same containers. Each kind names its own columns.
"""
