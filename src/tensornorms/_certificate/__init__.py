"""Proof records, their file format and the checker. Nothing here imports a solver."""
