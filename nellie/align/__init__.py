"""Which classes and properties of two sources mean the same."""
