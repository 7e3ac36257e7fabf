"""Users' queries and updates."""
