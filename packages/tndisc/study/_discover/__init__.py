"""`discover`: the phases of a source, with no labels."""
