"""The default matcher. Start at matcher.py."""
