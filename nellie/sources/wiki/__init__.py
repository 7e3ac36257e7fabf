"""A MediaWiki, from an XML export or its API, as entities."""
