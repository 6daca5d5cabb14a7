"""The join of terms with quotes: no I/O and no clock of its own."""
