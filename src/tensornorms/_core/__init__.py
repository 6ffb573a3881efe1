"""What every other folder shares: options, errors, array types, threads, clusters and progress.

A verified bound rests on two files here. `arithmetic.py` makes sure that a thread rounds as the
proofs assume, and `blas.py` keeps BLAS on that thread. Multilinear algebra and the rounding margins
are in `_proof`.
"""
