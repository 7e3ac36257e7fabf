"""Find the entities that two sources both describe."""
