"""The state behind a set of shots."""
