"""Files, tables, URLs and endpoints, read into tables of triples."""
