"""Removes cycles from hierarchies. Start at cycles.py."""
