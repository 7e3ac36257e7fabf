"""Text normalisation, measures and indexed joins, shared by the stages."""
