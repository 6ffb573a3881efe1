"""The public functions for the two norms: of one tensor, of many, and by the cheap bounds alone."""
