"""The records of a certificate, and the fast checker with its inequalities and rounding margins.

A bound that this checker accepts rests on all of this package. It also rests on `_core/arithmetic`
and `_core/blas`, which make each thread round as the margins assume, and on `_input` and `_verify`,
which read the caller's data. The solver makes its claims with the same inequalities. `_referee`
checks the same records with none of this code.
"""
