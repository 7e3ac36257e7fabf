"""Reads what a project has published."""
