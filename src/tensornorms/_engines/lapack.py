"""LAPACK routines that work in place, keep single precision and release the GIL.

NumPy's copy their arguments and work in double precision, and SciPy's hold the GIL. So these call
the routines that SciPy exports for compiled code, through ctypes.
"""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.lazy import imported

_NAME = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
_POINTER = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)


def eigenrows(matrix: Array, gram: Array | None = None) -> tuple[Array, Array]:
    """The rising eigenvalues λ of a Hermitian matrix A, and rows r with rA = λrB and rBrᴴ = 1.

    B is the positive definite `gram`, or else I. Both matrices are in single precision, and are
    overwritten.
    """
    order, is_complex = len(matrix), matrix.dtype.kind == "c"
    routine = _routine(("che" if is_complex else "ssy") + ("evd" if gram is None else "gvd"))
    # LAPACK reads by columns, so it sees Aᵀ and Bᵀ. Their eigenvectors are the rows wanted.
    if routine is None:
        values, vectors = imported("scipy.linalg").eigh(matrix.T, None if gram is None else gram.T)
        return values, vectors.T
    dtype = np.complex64 if is_complex else np.float32
    matrices = [
        np.require(own, dtype, ["C", "A", "W"]) for own in (matrix, gram) if own is not None
    ]
    values, info = np.empty(order, np.float32), _integer(0)
    length = 2 * order**2 + 70 * order + 5000  # The documented least, and room for blocking.
    spaces = [np.empty(length, kind) for kind in ([dtype, np.float32] if is_complex else [dtype])]
    spaces.append(np.empty(5 * order + 3, np.intc))
    arguments = [] if gram is None else [_integer(1)]
    arguments += [np.array(b"V"), np.array(b"L"), _integer(order)]
    arguments += [part for own in matrices for part in (own, _integer(order))]
    arguments += [values, *(part for own in spaces for part in (own, _integer(len(own)))), info]
    _call(routine, *arguments)
    if info:
        raise np.linalg.LinAlgError("the eigenvalues did not converge, or B is not definite")
    return values, matrices[0]


def cholesky_in_place(matrix: Array) -> None:
    """Put a C-ordered real symmetric matrix's Cholesky factor into its lower triangle."""
    assert matrix.flags.carray and matrix.dtype == float
    if (routine := _routine("dpotrf")) is None:
        matrix[...] = np.linalg.cholesky(matrix)
        return
    order, info = _integer(len(matrix)), _integer(0)
    _call(routine, np.array(b"U"), order, matrix, order, info)
    if info:
        raise np.linalg.LinAlgError("the matrix is not positive definite")


def divided(lower: Array, columns: Array) -> Array:
    """L⁻¹B, for the lower triangle L of a C-ordered real matrix, which has no zero pivot."""
    assert lower.flags.carray and lower.dtype == float and len(lower) == len(columns)
    if (routine := _routine("dtrtrs")) is None:
        return np.asarray(imported("scipy.linalg").solve_triangular(lower, columns, lower=True))
    solved, order = np.array(columns, float, order="F"), _integer(len(lower))
    options = map(np.array, (b"U", b"T", b"N"))
    _call(
        routine,
        *options,
        order,
        _integer(solved.shape[1]),
        lower,
        order,
        solved,
        order,
        _integer(0),
    )
    return solved


def _call(routine: Callable[..., None], *arguments: Array) -> None:
    routine(*(ctypes.c_void_p(argument.ctypes.data) for argument in arguments))


def _integer(value: int) -> Array:
    return np.array(value, np.intc)


@cache
def _routine(name: str) -> Callable[..., None] | None:
    """The routine, unless this build of SciPy gives it integers of another width."""
    capsule = imported("scipy.linalg.cython_lapack").__pyx_capi__[name]
    signature = _NAME(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    if b"char *, int *," not in signature:
        return None
    address = _POINTER(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature)
    return ctypes.CFUNCTYPE(None)(address)
