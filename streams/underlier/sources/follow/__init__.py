"""New memos as they appear, in a folder or an RSS feed."""
