"""`train`: from labelled shots or states to a scored model."""
