"""What only the server shows."""
