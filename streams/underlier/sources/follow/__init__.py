"""New memos as they appear, in a folder or an RSS feed, and OCC's report of each day."""

FOLDER_SECONDS, FEED_SECONDS = 2, 300
