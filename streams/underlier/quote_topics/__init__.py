"""Quote topics as their owners write them: their fields, their formats and their registry."""
