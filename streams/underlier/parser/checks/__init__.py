"""Stage 5: a memo says most things twice. Each check compares two statements of one thing."""
