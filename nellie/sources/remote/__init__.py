"""URLs and SPARQL endpoints."""
