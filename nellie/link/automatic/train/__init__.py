"""Learns what the comparisons are worth."""
