"""A reader for each RDF syntax."""
