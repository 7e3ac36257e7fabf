"""Trains, compares and publishes link prediction."""
