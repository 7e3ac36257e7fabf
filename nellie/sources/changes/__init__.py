"""Changes as input: RDF Patch files and added/removed pairs."""
