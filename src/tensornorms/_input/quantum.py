"""States and operators, with the sizes of their parties. The first party's index runs slowest."""

import itertools
import math
import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._input.conversion import as_tensor
from tensornorms._input.cores import dense, too_long
from tensornorms._input.foreign import is_instance, train_or_ring
from tensornorms._input.sizes import Shape, checked_shape, is_flat, long_modes, shape_text
from tensornorms._input.trains import long_train
from tensornorms._proof import rounding, trains
from tensornorms._proof.multilinear import adjoint
from tensornorms._proof.records import Train

# A state's trace, Hermiticity and least eigenvalue may each be off by this absolute amount, and an
# operator's Hermiticity by this share of its largest entry. That admits a state of up to five
# qubits whose entries were rounded to four decimals.
ALLOWED_ERROR = 2e-3
# The checks use this slightly larger number, so that an error of exactly that size still passes.
_ERROR_CUTOFF = ALLOWED_ERROR * (1 + 1e-9)
# A density matrix or an operator may have at most this many rows, because each step towards a noise
# threshold factorises several matrices of that size.
_MAX_OPERATOR_ROWS = 2048


class System(NamedTuple):
    """A complex matrix or flat ket, for parties of sizes `dims`.

    `own` holds the sizes that the caller's object itself recorded, if it recorded any.
    """

    data: Array
    dims: Shape
    own: Shape = ()

    @property
    def regrouped(self) -> Shape:
        """The recorded sizes, if they are not those in use."""
        return () if long_modes(self.own) == long_modes(self.dims) else self.own


def read_system(quantity: str, data: object, dims: Sequence[int] | None) -> System:
    """The ket, operator or state that this quantity is about, checked."""
    sizes = None if dims is None else checked_shape(dims, "dims")
    array, own = _unwrapped(data, is_ket=quantity == "geometric_measure")
    if quantity == "geometric_measure":
        return _ket(array, sizes, own)
    if sizes and array.shape == 2 * sizes:
        array, own = array.reshape(math.prod(sizes), -1), sizes
    if quantity in ("product_maximum", "product_minimum"):
        return _operator(array, sizes, own)
    if _is_ket(array.shape, sizes):
        _check_order(array.size)
        return _ket(array, sizes, own)
    system = _operator(array, sizes, own, scale=1.0)
    matrix = system.data / 2 + adjoint(system.data) / 2
    _check_trace("the trace of the state", float(np.trace(matrix).real))
    if (least := np.linalg.eigvalsh(matrix)[0]) < -_ERROR_CUTOFF:
        raise ValueError(
            f"the state is not positive semidefinite: it has the eigenvalue {least:.3g},"
            f" and rounding excuses only {ALLOWED_ERROR:g}"
        )
    return system


def long_ket(data: object, dims: Sequence[int] | None) -> Train | None:
    """The checked ket, if it is a train that is too long to expand."""
    if train := long_train(data, "complex", None if dims is None else checked_shape(dims, "dims")):
        low, high = trains.mass(trains.normalised(train))
        if high > 2 * low:
            raise ValueError(
                "rounding hides the norm of the ket, as its cores cancel: use a canonical form"
            )
        if not 2**-1000 < high < 2**1000:
            power = f"about 2^{trains.log_of(high) / math.log(2):.0f}" if high else "0"
            raise ValueError(f"the squared norm of the ket is {power}: normalise it")
        _check_trace("the squared norm of the ket", float(high))
        if len(long_modes(train.shape)) < 2:
            raise ValueError("entanglement needs two parties of size two or more")
    return train


def _unwrapped(data: Any, *, is_ket: bool) -> tuple[Array, Shape]:
    """The entries, a ket's as a flat vector if it recorded its parties, and those parties."""
    own: Sequence[int] = ()
    if is_instance(data, "tensorly", "TTTensor", "TRTensor"):
        # Like a dense array, this may be a ket or an operator.
        if not is_ket and math.prod(data.shape) > _MAX_OPERATOR_ROWS**2:
            raise too_long(data.shape)
    elif train := train_or_ring(data):
        return as_tensor(dense(train), "complex").ravel(), train.shape
    elif is_instance(data, "qutip", "Qobj"):
        rows, columns = data.dims
        if data.isket or data.isbra:
            ket = data if data.isket else data.dag()
            return as_tensor(ket, "complex").ravel(), _parties(ket.dims[0])
        if not data.isoper or rows != columns:
            raise TypeError(
                "a QuTiP object must be a ket, a bra or an operator on one space,"
                f" not of type {data.type!r} with dims {data.dims}"
            )
        if math.prod(rows) != data.shape[0]:
            raise ValueError("the QuTiP object has a restricted space that does not fill its dims")
        _check_order(data.shape[0])
        data, own = data.full(), rows
    elif is_instance(data, "qiskit", "Statevector", "DensityMatrix"):
        data, own = data.data, data.dims()[::-1]  # Subsystem 0 runs fastest.
    elif is_instance(data, "qiskit", "QuantumChannel"):
        raise TypeError("a Qiskit channel has no parties: pass its Choi matrix's .data, and dims")
    elif is_instance(data, "qiskit", "BaseOperator"):
        _check_order(max(data.dim))
        own = data.output_dims()[::-1]
        if data.input_dims() != data.output_dims():
            raise ValueError("the Qiskit operator has other subsystems for input than for output")
        data = data.to_matrix()
    return as_tensor(data, "complex"), _parties(own)


def _parties(sizes: Sequence[int]) -> Shape:
    """The sizes, or () for one party: QuTiP and Qiskit record that when given no sizes."""
    return tuple(map(int, sizes)) if len(long_modes(sizes)) > 1 else ()


def _is_ket(shape: Shape, dims: Shape | None) -> bool:
    """Whether these are amplitudes, and cannot be meant as the rows and columns of a matrix."""
    is_mirrored = shape[: len(shape) // 2] == shape[len(shape) // 2 :]
    if len(shape) > 2:
        return shape == dims or not is_mirrored
    return is_flat(shape) or (shape == dims and not is_mirrored)


def _ket(array: Array, dims: Shape | None, own: Shape) -> System:
    if array.ndim == 2 and not is_flat(array.shape):
        is_stated = dims is not None and math.prod(dims) == array.size
        if own or (not is_stated and (dims or _is_like_a_state(array))):
            raise ValueError(
                "this looks like a density matrix, but the geometric measure takes a ket:"
                " pass the amplitudes as a flat vector, or use noise_threshold for a mixed state"
            )
    own = own or _parties(array.shape)
    with np.errstate(over="ignore"):
        _check_trace("the squared norm of the ket", float(np.linalg.norm(array) ** 2))
    return System(array.reshape(-1), _settled(dims, own, array.size), own)


def _is_like_a_state(matrix: Array) -> bool:
    if len(matrix) != matrix.shape[1] or len(matrix) < 4:
        return False
    return bool(abs(np.trace(matrix) - 1) <= _ERROR_CUTOFF and _asymmetry(matrix) <= _ERROR_CUTOFF)


def _operator(array: Array, dims: Shape | None, own: Shape, scale: float | None = None) -> System:
    if array.ndim != 2 or len(array) != array.shape[1]:
        raise ValueError(
            f"expected a square matrix, not an array of shape {shape_text(array.shape)}:"
            " reshape it, or say with dims which parties its modes stand for"
        )
    _check_order(len(array))
    exponent = rounding.exponent_of(array)
    scaled = rounding.scaled(array, -exponent)
    largest = float(np.abs(scaled).max()) or 1.0
    error = _asymmetry(scaled) / largest if scale is None else _asymmetry(array) / scale
    if error > _ERROR_CUTOFF:
        of = " of the largest" if scale is None else ""
        raise ValueError(
            f"the matrix is not Hermitian: an entry differs from its mirror's conjugate by"
            f" {error:.3g}{of}, and rounding excuses only {ALLOWED_ERROR:g}"
        )
    return System(array, _settled(dims, own, len(array)), own)


def _asymmetry(matrix: Array) -> float:
    return 2 * float(np.abs(matrix / 2 - adjoint(matrix) / 2).max())


def _settled(dims: Shape | None, own: Shape, size: int) -> Shape:
    """`dims` if they fit; by default the data's own, or else qubits."""
    if dims is None and not own and size & (size - 1):
        raise ValueError(f"the dimension {size} is not that of qubits: give the parties with dims")
    dims = dims or own or (2,) * (size.bit_length() - 1)
    if math.prod(dims) != size:
        raise ValueError(f"dims is {shape_text(dims)}, but the space has dimension {size}")
    if len(long_modes(dims)) < 2:
        raise ValueError(f"entanglement needs two parties of size two or more, not {dims}")
    cuts, recorded = (set(itertools.accumulate((1, *s), operator.mul)) for s in (dims, own))
    if not (cuts <= recorded or recorded <= cuts):
        raise ValueError(
            f"dims is {shape_text(dims)}, but the data has the parties {shape_text(own)}, listed"
            " with the slowest index first: dims may only join or split neighbours"
        )
    return dims


def _check_trace(name: str, trace: float) -> None:
    if not abs(trace - 1) <= _ERROR_CUTOFF:
        raise ValueError(
            f"{name} is {trace:.6g}, which is off by {abs(trace - 1):.3g}, and rounding excuses"
            f" only {ALLOWED_ERROR:g}: normalise it"
        )


def _check_order(size: int) -> None:
    if size > _MAX_OPERATOR_ROWS:
        raise ValueError(
            f"the space has dimension {size:,}, over the limit of {_MAX_OPERATOR_ROWS:,}"
        )
