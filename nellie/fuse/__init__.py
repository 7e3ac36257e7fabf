"""Fusion: the sources as one graph that describes each thing once."""
