"""Alignments in the exchange formats of other tools."""
