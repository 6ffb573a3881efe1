"""Sum-of-squares bounds by semidefinite programs, for both norms and for entanglement."""
