"""Live extraction: visits the entities that have most likely changed. Start at refresh.py."""
