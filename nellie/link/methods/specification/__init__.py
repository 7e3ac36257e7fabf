"""The link specification language of LIMES, and its execution."""
