"""Where shots or states change along a parameter, with no labels."""
