"""MATLAB v5-7 files: plain arrays, trains, and the Toolbox's tensor, sptensor and ktensor."""

import io
import math
from typing import IO, Any

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._input.factored import from_factors
from tensornorms._input.readers import train
from tensornorms._input.readers.coordinates import listed
from tensornorms._input.readers.mat5_layout import (
    CELL,
    CHAR,
    DOUBLE,
    FUNCTION,
    OBJECT,
    SPARSE,
    Layout,
)
from tensornorms._input.readers.messages import decoding, quoted
from tensornorms._input.readers.request import Request
from tensornorms._input.sizes import is_flat
from tensornorms._input.sparse import Stored
from tensornorms._proof.records import Train

# An object of each Tensor Toolbox class has these fields.
_FIELDS = {
    "tensor": ("data", "size"),
    "sptensor": ("subs", "vals", "size"),
    "ktensor": ("lambda", "u"),
}


def read(file: IO[bytes], request: Request) -> Stored | Train:
    """Read the variable that was asked for, the only one beside strings and scalars, or a train."""
    layout = Layout(file)
    candidates = [
        name
        for name, (kind, shape, *_) in layout.variables.items()
        if kind <= OBJECT or (kind != CHAR and math.prod(shape) > 1)
    ]
    shapes = {
        name: shape if DOUBLE <= kind < FUNCTION else None
        for name, (kind, shape, *_) in layout.variables.items()
    }
    if found := train.from_variables(
        shapes, candidates, lambda name: np.asarray(_variable(layout, name, request)), request
    ):
        return found
    return _variable(layout, request.pick(layout.variables, candidates), request)


def _variable(layout: Layout, name: str, request: Request) -> Stored | Train:
    from scipy.io import loadmat

    kind, shape, *_ = layout.variables[name]
    if kind == CHAR or kind >= FUNCTION or (kind == CELL and not is_flat(shape)):
        raise _not_a_tensor(name)
    if kind != SPARSE:
        request.check_size(shape)
    variable = io.BytesIO(layout.extract(name, request))
    with decoding("MATLAB file"):
        value = loadmat(variable)[name]
        entries = listed(value) if kind == SPARSE else None
    if entries is not None:
        return request.sparse(shape, *entries)
    if kind == CELL:
        items = value.ravel()
        shapes = [
            item.shape if isinstance(item, np.ndarray) and item.dtype.kind in "biufc" else None
            for item in items
        ]
        return train.from_cell(name, shapes, items.__getitem__, request)
    if kind <= OBJECT:
        return _from_toolbox(name, value, request)
    # MATLAB stores whole doubles in the smallest integer type that holds them.
    return _numbers(value) if kind == DOUBLE else np.asarray(value)


def _from_toolbox(name: str, value: Any, request: Request) -> Stored:
    """Expand a Toolbox object, or the struct that holds the fields of one."""
    present = set(value.dtype.names or ())
    like = next((kind for kind, fields in _FIELDS.items() if present == set(fields)), "")
    kind = getattr(value, "classname", like)
    if kind not in _FIELDS or value.size != 1 or not present.issuperset(_FIELDS[kind]):
        raise _not_a_tensor(name)
    fields = value.flat[0]
    if kind == "ktensor":
        factors = [np.atleast_2d(_numbers(factor)) for factor in np.ravel(fields["u"])]
        request.check_size([len(factor) for factor in factors] or [0])
        return from_factors(_numbers(fields["lambda"]).ravel(), factors)
    shape = [int(size) for size in _whole_numbers(fields["size"]).flat]
    request.limit.check_modes(shape or [0])
    if kind == "tensor":
        request.check_size(shape)
        data = _numbers(fields["data"])
        if data.size != math.prod(shape):
            raise ValueError("the Toolbox tensor's data does not fill its size")
        return data.reshape(shape, order="F")
    indices, values = _whole_numbers(fields["subs"]) - 1, _numbers(fields["vals"])
    if (values.size or indices.size) and (
        indices.shape != (values.size, len(shape)) or ((indices < 0) | (indices >= shape)).any()
    ):
        raise ValueError("the Toolbox sptensor's subscripts do not fit its values and its size")
    return request.sparse(shape, indices, values)


def _numbers(value: object) -> Array:
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "biufc":
        raise ValueError("a field of the Toolbox object is not a dense array of numbers")
    return np.asarray(value, np.result_type(value, np.float64))


def _whole_numbers(value: object) -> Array:
    array = _numbers(value)
    if not np.isfinite(array).all() or (array != np.floor(array.real)).any():
        raise ValueError("the Toolbox object's sizes and subscripts must be whole numbers")
    return array.real


def _not_a_tensor(name: str) -> ValueError:
    return ValueError(
        f"the variable {quoted(name)} is not a numeric array or a Toolbox tensor, sptensor or "
        "ktensor: save the tensor as a variable of its own, with double(...)"
    )
