"""Stage 3: a memo's header, prose and tables."""
