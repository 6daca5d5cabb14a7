"""A deployment in a file: its book and its last quotes, to be restored on any cluster."""
