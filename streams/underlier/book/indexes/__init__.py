"""The parts of the fact index that keep accounts of their own: reports, and unread sentences."""
