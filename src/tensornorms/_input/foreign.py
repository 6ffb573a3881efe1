"""Other libraries' tensors, with the structure that they record.

An object is recognised by the package that defines its class, so no library is imported.
"""

import math
import numbers
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from tensornorms._core.arrays import MAX_MODES, Array
from tensornorms._input import cores, factored, quimb_states, tenpy_states
from tensornorms._input.entries import numeric
from tensornorms._input.labelled import is_stacked, unstacked
from tensornorms._input.sizes import DEFAULT_LIMIT, MAX_ENTRIES
from tensornorms._input.sparse import Sparse, Stored, expanded
from tensornorms._input.unknown import as_array, check_own_shape
from tensornorms._proof.records import Train


def unwrap(data: Any) -> Stored:
    """The entries of any object, as an array of whatever type or as a sparse tensor."""
    if type(data) is np.ndarray or isinstance(data, Sparse):
        return data
    if isinstance(data, list | tuple):
        return as_array(_with_arrays_inside(data))
    for cls in type(data).__mro__:
        convert = _CONVERTERS.get(cls.__module__.partition(".")[0])
        if convert and (converted := convert(data)) is not None:
            return converted
    array = as_array(data)
    if array.ndim:
        check_own_shape(data, array)
    return array


def is_instance(data: object, package: str, *names: str) -> bool:
    """Whether `data` is of one of the package's classes with these names."""
    return any(
        cls.__name__ in names and cls.__module__.partition(".")[0] == package
        for cls in type(data).__mro__
    )


def train_or_ring(data: Any) -> Train | None:
    """The checked cores of a train, a ring or a matrix product state; None for other objects."""
    if isinstance(data, Train):
        return cores.checked(_core_arrays(data.cores), data.exponent)
    if is_instance(data, "tensorly", "TTTensor", "TRTensor"):
        is_ring = is_instance(data, "tensorly", "TRTensor")
        return cores.checked(_core_arrays(data.factors), may_be_ring=is_ring)
    if is_instance(data, "quimb", "MatrixProductState"):
        return quimb_states.read(data, lambda array: expanded(unwrap(array)))
    if is_instance(data, "tenpy", "MPS") and not is_instance(data, "tenpy", "UniformMPS"):
        return tenpy_states.read(data)
    if is_instance(data, "quimb", "TensorNetwork") or is_instance(
        data, "tenpy", "MPO", "MomentumMPS", "UniformMPS"
    ):
        raise TypeError(
            f"the {type(data).__name__} is not a finite matrix product state, and no other tensor "
            "network is read: contract it to an array with the modes you mean"
        )
    return None


def _core_arrays(items: Sequence[object]) -> list[Array]:
    arrays = []
    for site, item in enumerate(items):
        with cores.at_site(site):
            arrays.append(expanded(unwrap(item)))
    return arrays


def _from_train(data: object) -> Stored | None:
    train = train_or_ring(data)
    return None if train is None else cores.dense(train)


def _with_arrays_inside(data: Any) -> Any:
    if isinstance(data, list | tuple):
        return [x if type(x) in (float, int, complex) else _with_arrays_inside(x) for x in data]
    if isinstance(data, numbers.Number):
        return data
    array = expanded(unwrap(data))
    return array[()] if array.ndim == 0 else array


def _array(data: object) -> Array:
    return numeric(expanded(unwrap(data)))


def _arrays(items: Sequence[object]) -> list[Array]:
    return [_array(item) for item in items]


def _from_cp(weights: object, factors: Sequence[object]) -> Array:
    matrices = [matrix.reshape(len(matrix), -1) for matrix in _arrays(factors)]
    DEFAULT_LIMIT.check([len(matrix) for matrix in matrices])
    return factored.from_factors(_array(weights).ravel(), matrices)


def _from_tucker(core: object, factors: Sequence[object]) -> Array:
    matrices = _arrays(factors)
    DEFAULT_LIMIT.check([len(matrix) for matrix in matrices])
    return factored.from_tucker(_array(core), matrices)


def _from_pyttb(data: Any) -> Stored | None:
    if hasattr(data, "core"):
        return _from_tucker(data.core, data.factor_matrices)
    if hasattr(data, "weights"):
        return _from_cp(data.weights, data.factor_matrices)
    if hasattr(data, "parts"):
        return np.asarray(sum(part * np.float64(1) for part in _arrays(data.parts)))
    if hasattr(data, "subs"):
        return Sparse.of(data.shape, data.subs, data.vals)
    return _array(data.data) if hasattr(data, "data") else None  # .double() drops imaginary parts


def _from_tensorly(data: Any) -> Stored | None:
    if is_instance(data, "tensorly", "CPTensor"):
        return _from_cp(data.weights, data.factors)
    if is_instance(data, "tensorly", "TuckerTensor"):
        return _from_tucker(data.core, data.factors)
    if is_instance(data, "tensorly", "TTTensor", "TRTensor"):
        # Certificates hold the fingerprint of this very expansion, up to the full size limit.
        if len(data.shape) > MAX_MODES or math.prod(map(int, data.shape)) > MAX_ENTRIES:
            raise cores.too_long(data.shape)
        DEFAULT_LIMIT.check(data.shape)
        return factored.from_ring(_arrays(data.factors))
    if is_instance(data, "tensorly", "TTMatrix"):
        DEFAULT_LIMIT.check(data.shape)
        # Each core has a row mode and a column mode. TensorLy puts all the row modes first.
        modes = range(len(data.shape))
        return factored.from_ring(_arrays(data.factors)).transpose(*modes[::2], *modes[1::2])
    if is_instance(data, "tensorly", "Parafac2Tensor"):
        DEFAULT_LIMIT.check((len(data.shape), *max(data.shape)))
        parts = _array(data.weights), _arrays(data.factors), _arrays(data.projections)
        return factored.from_parafac2(*parts)
    if is_instance(data, "tensorly", "FactorizedTensor"):
        return unwrap(data.to_tensor())
    return None


def _from_torch(data: Any) -> Stored | None:
    if not hasattr(data, "detach"):
        return None
    if data.is_meta or data.is_nested or hasattr(data, "get_mask"):
        raise TypeError("a meta, nested or masked PyTorch tensor has no full array of entries")
    tensor = data.detach().cpu()
    if tensor.is_quantized:
        tensor = tensor.dequantize()
    if str(tensor.layout) == "torch.strided":
        # NumPy does the widening where it can, as PyTorch's own threads may flush subnormals.
        with suppress(TypeError):
            return np.asarray(tensor.numpy(force=True))
        # It lacks bfloat16, complex32 and the 8-bit floats, which single precision holds.
        tensor = tensor.cfloat() if tensor.is_complex() else tensor.float()
        return np.asarray(tensor.numpy(force=True))
    tensor = tensor.cdouble() if tensor.is_complex() else tensor.double()
    tensor = tensor.to_sparse_coo().coalesce()
    # In a hybrid tensor, each listed value is a dense array over the last modes.
    values = tensor.values().numpy(force=True)
    listed, *inner = found = np.nonzero(np.ones(values.shape, bool))
    indices = np.column_stack([tensor.indices().numpy().T[listed], *inner])
    return Sparse.of(tensor.shape, indices, values[found])


def _from_qutip(data: Any) -> Stored | None:
    if not hasattr(data, "isket"):
        return None
    if not (data.isket or data.isbra):
        raise TypeError(
            f"a QuTiP object must be a ket or a bra, not of type {data.type!r}: "
            "reshape its .full() to the modes you mean"
        )
    modes = data.dims[0 if data.isket else 1]
    DEFAULT_LIMIT.check(modes)
    if math.prod(modes) != math.prod(data.shape):
        raise ValueError("the QuTiP state lives in a restricted space that does not fill its dims")
    return _array(data.full()).reshape(modes)


def _from_qiskit(data: Any) -> Stored | None:
    if is_instance(data, "qiskit", "Statevector"):
        return _array(data.data).reshape(data.dims()[::-1])  # Subsystem 0 runs fastest.
    if is_instance(data, "qiskit", "DensityMatrix"):
        return _array(data.data)
    if is_instance(data, "qiskit", "BaseOperator"):
        DEFAULT_LIMIT.check(data.dim)
    return None


def _from_pandas(data: Any) -> Stored | None:
    axes = getattr(data, "axes", ())
    return unstacked(data.to_numpy(), axes) if any(map(is_stacked, axes)) else None


def _from_xarray(data: Any) -> Stored | None:
    if hasattr(data, "data_vars"):
        raise TypeError("an xarray Dataset holds several arrays: pass one, as in dataset['name']")
    if not hasattr(data, "dims"):
        return None
    indexes = [getattr(data, "indexes", {}).get(name) for name in data.dims]
    return (
        unstacked(_array(data.data), indexes)
        if any(map(is_stacked, indexes))
        else unwrap(data.data)
    )


def _from_sparse(data: Any) -> Stored | None:
    if not hasattr(data, "todense"):
        return None
    if getattr(data, "fill_value", 0) != 0:
        DEFAULT_LIMIT.check(data.shape)
        return _array(data.todense())
    listed = data.asformat("coo")
    return Sparse.of(data.shape, np.transpose(listed.coords), numeric(listed.data))


def _from_nested_lists(data: Any) -> Stored | None:
    """A FLINT, mpmath or SymPy matrix, by its rows: NumPy would take some for a flat list."""
    return unwrap(data.tolist()) if hasattr(data, "tolist") else None


# A converter returns None for an object of its package that needs no special care.
_CONVERTERS: dict[str, Callable[[Any], Stored | None]] = {
    "flint": _from_nested_lists,
    "mpmath": _from_nested_lists,
    "pandas": _from_pandas,
    "pyttb": _from_pyttb,
    "qiskit": _from_qiskit,
    "quimb": _from_train,
    "qutip": _from_qutip,
    "scipy": _from_sparse,
    "sparse": _from_sparse,
    "sympy": _from_nested_lists,
    "tenpy": _from_train,
    "tensorly": _from_tensorly,
    "tensornorms": _from_train,
    "torch": _from_torch,
    "xarray": _from_xarray,
}
