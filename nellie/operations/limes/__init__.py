"""Runs LIMES configurations. Start at run.py."""
