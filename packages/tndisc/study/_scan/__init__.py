"""`scan`: a model's response over a source."""
