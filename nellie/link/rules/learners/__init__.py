"""Learners of link specifications: WOMBAT and EUCLID."""
