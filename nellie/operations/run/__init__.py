"""Runs a project and commits the result. Start at start.py."""
