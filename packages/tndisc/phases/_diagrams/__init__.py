"""Phase diagrams: the boundaries that the lines of a grid show, joined into the borders of regions."""
