"""Finds the pairs that are worth comparing."""
