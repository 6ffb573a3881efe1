"""The cheap bounds, from the singular values of flattenings and slices."""
