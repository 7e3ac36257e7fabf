"""Takes wrong identity links and hierarchy cycles out before fusion."""
