"""Bounding a tensor train's spectral norm by an ellipsoid on each bond, and ascending on it."""
