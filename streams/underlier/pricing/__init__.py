"""The book of terms and its join with quotes: no I/O and no clock of its own."""
