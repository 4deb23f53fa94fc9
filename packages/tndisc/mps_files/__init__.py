"""Matrix product states that other libraries saved."""
