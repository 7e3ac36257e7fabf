"""Compares the fields of candidate pairs."""
