"""`sample`: simulated shots."""
