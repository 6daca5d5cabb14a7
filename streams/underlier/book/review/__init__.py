"""Decisions after the fact: undoing one, listing them, and what one changes."""
