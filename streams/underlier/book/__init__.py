"""The book: the store of each root's terms over time. It has no I/O and no clock of its own."""
