"""A memo says most things twice. Each check compares two statements of one thing."""
