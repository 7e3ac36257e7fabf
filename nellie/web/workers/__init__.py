"""The processes that answer queries for the server."""
