"""Puts the evidence on a pair into words."""
