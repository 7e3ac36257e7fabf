"""A person's review of pairs: which wait, how they are shown, and what the answers say. Start at queue.py."""
