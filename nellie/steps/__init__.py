"""Each step joins one stage to a run: its settings, its cache, its report."""
