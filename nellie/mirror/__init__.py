"""Keeps a copy of the fused graph in an outside SPARQL store."""
