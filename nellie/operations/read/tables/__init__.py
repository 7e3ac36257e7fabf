"""The published result as tables: a source's rows, the fused entities, and the links."""
