"""Turns triples into entities with fields."""
