"""The server: the SPARQL endpoint, the pages and the reconciliation service."""
