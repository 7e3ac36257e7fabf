"""Turns decisions and runs into the triples of the provenance graph."""
