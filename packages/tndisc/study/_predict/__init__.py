"""`predict`: the class of each shot."""
