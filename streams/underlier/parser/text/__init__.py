"""Stage 1: whatever arrived, as clean text."""
