"""CSV, TSV and xlsx files, read as entities with no mapping."""
