"""`export`, `compile` and `refine`, which make circuits."""
