"""One message of a feed as the fields of our quote record, for files and connectors alike.

Nothing here loads pyarrow.
"""
