"""Removes wrong identity links. Start at refine.py."""
