"""Checks of a deployment, each with what to do about it."""
