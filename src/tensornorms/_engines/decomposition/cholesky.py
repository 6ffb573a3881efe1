"""Cholesky solves that release the GIL, which SciPy's own wrappers of LAPACK hold."""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg import cython_lapack, get_lapack_funcs

from tensornorms._core.arrays import Array

# LAPACK's letter for each of NumPy's type codes.
_PREFIXES = {"f": "s", "d": "d", "F": "c", "D": "z"}


class Cholesky:
    """The factor of `gram` plus the diagonal `shift`. It overwrites the upper triangle."""

    def __init__(self, gram: Array, shift: Array | float) -> None:
        gram.reshape(-1)[:: len(gram) + 1] += shift
        (factorise,) = get_lapack_funcs(("potrf",), (gram,))
        self._factor, failed = factorise(gram.conj().T, lower=True, overwrite_a=True, clean=False)
        if failed:
            raise np.linalg.LinAlgError("the penalty is too small for these atoms")

    def solve(self, right: Array) -> None:
        """Replace the columns of `right`, in Fortran order, by the solutions."""
        factor = self._factor
        assert (
            right.flags.f_contiguous and right.dtype == factor.dtype and len(right) == len(factor)
        )
        order, columns, info = (ctypes.byref(ctypes.c_int(n)) for n in (*right.shape, 0))
        solve = _potrs(factor.dtype.char)
        solve(b"L", order, columns, factor.ctypes.data, order, right.ctypes.data, order, info)


@cache
def _potrs(kind: str) -> Callable[..., None]:
    capsule = cython_lapack.__pyx_capi__[f"{_PREFIXES[kind]}potrs"]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    name = name_of(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    address = address_of(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 8)(address)
