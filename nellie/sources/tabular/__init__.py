"""Tables as entities, with no mapping, and the readers of CSV, TSV and xlsx files."""
