"""Reads records, labels and names from a published version."""
