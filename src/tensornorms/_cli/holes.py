"""Reading data with missing entries, and its mask. It imports no solver."""

import numpy as np

from tensornorms._cli.plan import Invocation
from tensornorms._cli.terminal import Failure, about
from tensornorms._core.arrays import Array
from tensornorms._input.observed import as_mask
from tensornorms._input.readers.read import read_stored
from tensornorms._input.sparse import Sparse, Stored, expanded


def read_with_mask(file: str, plan: Invocation) -> tuple[Stored, Array | None]:
    """The data, which is a masked array if it is an image, and the mask if one is given."""
    if file == plan["mask"] == "-":
        raise Failure(file, "standard input cannot be both FILE and --mask")
    with about(file):
        data = read_stored(file, **plan.reading, with_holes=True)
    if plan["mask"] is None:
        return data, None
    with about(plan["mask"]):
        options = plan.only("index_base", "decimal", "dense", "max_entries")
        mask = read_stored(plan["mask"], **options, **_key(plan, file), with_holes=True)
        if np.ma.isMaskedArray(mask):
            mask = _white(mask, data.shape)
        elif isinstance(mask, Sparse) and mask.shape != data.shape:
            # A list of entries need not reach the last index of each mode.
            mask = read_stored(plan["mask"], **options, shape=data.shape)
        elif mask.shape != data.shape and plan["shape"]:
            mask = read_stored(plan["mask"], **options, **plan.only("shape", "order"))
        mask = expanded(mask)
        if np.ma.isMaskedArray(data) and mask.shape == data.shape[:2] != data.shape:
            mask = np.broadcast_to(mask[..., None], data.shape[:3])
        return data, as_mask(mask, data.shape)


def _key(plan: Invocation, file: str) -> dict[str, str]:
    """A mask that shares the data's file is the variable named mask."""
    return {"key": "mask"} if plan["mask"] == file else {}


def _white(image: Array, shape: tuple[int, ...]) -> Array:
    """The opaque pixels that are nearer white than black. White is 1 if no value is larger."""
    pixels = np.ma.filled(image, 0)
    white = pixels > max(float(pixels.max()), 1) / 2
    is_colour = white.ndim == len(shape) + 1 and white.shape[-1] == 3
    if is_colour:
        return np.asarray(white.all(axis=-1))
    is_grey = white.shape == shape[:-1] and shape[-1] == 3
    return np.broadcast_to(white[..., None], shape) if is_grey else np.asarray(white)
