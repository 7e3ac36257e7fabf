"""Learners that find a specification, from examples or from the data alone."""
