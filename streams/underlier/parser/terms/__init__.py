"""Stage 4: which root delivers what, from which day."""
