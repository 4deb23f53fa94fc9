"""What a scan runs over: measured shots, the ground states of a Hamiltonian, or saved states."""
