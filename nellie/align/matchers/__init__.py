"""The ontology matchers, each with its own kind of evidence."""
