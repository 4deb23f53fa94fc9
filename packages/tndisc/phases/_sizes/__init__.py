"""Finite-size scaling: from shots of several sizes to the transitions of the infinite system."""
