"""Memo and quote files, folders and feeds."""
