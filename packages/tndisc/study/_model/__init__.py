"""A trained model: its record, its file, and its answers and scores on shots."""
