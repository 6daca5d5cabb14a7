"""The records and symbols. Imports nothing else of ours."""
