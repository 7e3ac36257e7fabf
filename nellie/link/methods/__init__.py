"""The methods that an entry in nellie.toml can choose in place of the automatic matcher."""
