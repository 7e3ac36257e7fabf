"""The link methods that a [[link.pairs]] entry can choose. Start at methods.py."""
