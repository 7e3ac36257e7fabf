"""The steps that find links."""
