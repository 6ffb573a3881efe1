"""MATLAB v7.3 files, which are HDF5 with the axes reversed: plain arrays and trains only."""

import math
from typing import IO, Any

from tensornorms._core.arrays import Array
from tensornorms._input.readers import hdf5, train
from tensornorms._input.readers.messages import decoding, quoted
from tensornorms._input.readers.request import Request
from tensornorms._input.sizes import is_flat
from tensornorms._proof.records import Train

_KIND = "MATLAB v7.3 file"
_NUMERIC = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def read(file: IO[bytes], request: Request) -> Array | Train:
    """Read the variable that was asked for, the only one beside strings and scalars, or a train."""
    with hdf5.opened(file, _KIND) as root:
        import h5py

        with decoding(_KIND):
            nodes = {
                name: root[name]
                for name in root
                if not name.startswith("#")
                and isinstance(root.get(name, getlink=True), h5py.HardLink)
            }
            shapes = {name: _plain_shape(node) for name, node in nodes.items()}
            candidates = [
                name
                for name, shape in shapes.items()
                if _class_of(nodes[name]) not in ("char", "string")
                and (shape is None or math.prod(shape) > 1)
            ]
        if found := train.from_variables(
            shapes, candidates, lambda name: _values(nodes[name]), request
        ):
            return found
        name = request.pick(nodes, candidates)
        if items := _cell_items(nodes[name], request):
            with decoding(_KIND):
                sizes = [_plain_shape(item) for item in items]
            return train.from_cell(name, sizes, lambda site: _values(items[site]), request)
        if (shape := shapes[name]) is None:
            raise ValueError(
                f"the variable {quoted(name)} is not a dense numeric array, and no other kind is "
                f"read from a {_KIND}: save it with -v7, or save double(full(...))"
            )
        request.check_size(shape)
        return _values(nodes[name])


def _values(node: Any) -> Array:
    with decoding(_KIND):
        return hdf5.values(node).T


def _cell_items(node: Any, request: Request) -> list[Any]:
    """What a row or a column of cells refers to; nothing for any other variable."""
    with decoding(_KIND):
        if _class_of(node) != "cell" or node.attrs.get("MATLAB_empty") or not is_flat(node.shape):
            return []
        if node.external or node.is_virtual:
            return []
    request.check_size(node.shape)
    with decoding(_KIND):
        root = node.file
        return [root[reference] for reference in node[()].flat]


def _class_of(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode("latin-1") if isinstance(name, bytes) else str(name)


def _plain_shape(node: Any) -> tuple[int, ...] | None:
    """The shape, in MATLAB's order, of a dense numeric array that is stored in this file."""
    if not hdf5.is_numeric(node) or _class_of(node) not in _NUMERIC:
        return None
    # An empty array is stored as the list of its sizes.
    return (0,) if node.attrs.get("MATLAB_empty") else tuple(node.shape[::-1])
