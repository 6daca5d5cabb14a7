"""Readers of users' input: memo, quote and position files, folders, archives and feeds."""
