"""When to refresh what."""
