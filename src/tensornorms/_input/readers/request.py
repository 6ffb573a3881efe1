"""What the caller asked of a reader: which variable, in what shape, and how large at most."""

import math
import numbers
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from tensornorms._core.arrays import Array
from tensornorms._input.readers.messages import option, quoted
from tensornorms._input.sizes import MAX_ENTRIES, SizeLimit, checked_shape, is_flat, shape_text
from tensornorms._input.sparse import Sparse, Stored

_RAISE_LIMIT = f"raise {option('max_entries')} if it does fit in memory"
# A file may hold this many bytes for each entry that `max_entries` allows. Binary data gets the
# size of a complex double. Text gets less, because it takes many times its size once parsed.
_BINARY_BYTES_PER_ENTRY, _TEXT_BYTES_PER_ENTRY = 16, 2
_SPARE_BYTES = 2**24  # It may hold this many bytes more, for its headers and the like.
_MOST_NAMES_LISTED = 8  # A message lists at most this many of a file's variables.
# A core's left bond, site and right bond may come in these orders. The first is the usual one.
CORE_AXES = ("lsr", "slr", "lrs")
_CHOICES = {
    "index_base": (0, 1),
    "order": ("C", "F"),
    "decimal": (".", ","),
    "dense": (True, False),
    "core_axes": CORE_AXES,
}


@dataclass(frozen=True, kw_only=True)
class Request:
    """The checked options of `read_tensor`, and the name of its file, if it has one."""

    key: str | None = None
    shape: Sequence[int] | None = None
    index_base: int | None = None
    order: str | None = None
    decimal: str | None = None
    dense: bool | None = None
    drop_alpha: bool = False
    core_axes: str | None = None
    # Whether entries may be missing. If so, an image is masked where it is transparent, and in a
    # text NA, null or an empty value is read as NaN.
    with_holes: bool = False
    max_entries: int = MAX_ENTRIES
    file_name: str = ""

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                allowed = " or ".join(map(repr, choices))
                raise ValueError(f"{option(name)} must be {allowed}, not {value!r}")
        if not isinstance(self.key, str | None):
            raise ValueError(f"{option('key')} must be a name, not {self.key!r}")
        if not (isinstance(self.max_entries, numbers.Real) and self.max_entries >= 1):
            raise ValueError(f"{option('max_entries')} must be 1 or more, not {self.max_entries!r}")
        if self.shape is not None:
            object.__setattr__(self, "shape", checked_shape(self.shape, option("shape")))
            self.limit.check_modes(self.shape)

    @property
    def limit(self) -> SizeLimit:
        """The size limit, with the advice that fits a file."""
        return SizeLimit(self.max_entries, _RAISE_LIMIT)

    def check_size(self, shape: Sequence[int]) -> None:
        """Refuse an empty shape, or one above the size limit."""
        self.limit.check(shape)

    def check_bytes(self, count: int, *, text: bool = False) -> None:
        """Refuse more bytes than the size limit allows: fewer of text, which swells when parsed."""
        per_entry = _TEXT_BYTES_PER_ENTRY if text else _BINARY_BYTES_PER_ENTRY
        allowed = per_entry * self.max_entries + _SPARE_BYTES
        if count > allowed:
            raise ValueError(
                f"the file holds more than {allowed / 1e6:,.0f} MB of {'text' if text else 'data'},"
                f" which is above the size limit: {_RAISE_LIMIT}"
            )

    def sparse(self, shape: Sequence[int], indices: Array, values: Array) -> Sparse:
        """The tensor with `values[r]` at the zero-based `indices[r]`, under the size limit."""
        return Sparse.of(tuple(shape), indices, values, self.limit)

    def pick(self, names: Collection[str], candidates: Sequence[str]) -> str:
        """The variable that `key` names, or else the only one that could be the tensor."""
        if self.key is not None:
            if self.key not in names:
                raise ValueError(
                    f"{option('key')} is {quoted(self.key)}, but the file holds {_listed(names)}"
                )
            return self.key
        if not candidates:
            raise ValueError(f"the file has no array of numbers: it holds {_listed(names)}")
        if len(candidates) > 1:
            raise ValueError(several(candidates))
        return candidates[0]

    def reshape(self, tensor: Stored) -> Stored:
        """Give the tensor the modes that were asked for. Unless it is flat, that needs `order`."""
        if self.shape is None or self.shape == tensor.shape:
            return tensor
        asked = f"{option('shape')} is {shape_text(self.shape)}"
        own = f"the file has its own, {shape_text(tensor.shape)}"
        if tensor.size != math.prod(self.shape):
            held = f"the file holds {tensor.size} entries" if is_flat(tensor.shape) else own
            raise ValueError(f"{asked}, but {held}")
        if self.order is None and not is_flat(tensor.shape):
            raise ValueError(
                f"{asked}, but {own}: to regroup it, set {option('order')} to C as in NumPy, "
                "or to F as in MATLAB"
            )
        return tensor.reshape(tuple(self.shape), order="F" if self.order == "F" else "C")


def several(names: Iterable[str]) -> str:
    """What to say of a file in which any of these variables could be the tensor."""
    return f"the file holds several variables, {_listed(names)}: pick one with {option('key')}"


def _listed(names: Iterable[str]) -> str:
    shown = [quoted(name, 80) for name in names]
    if len(shown) > _MOST_NAMES_LISTED:
        shown[_MOST_NAMES_LISTED:] = ["..."]
    return ", ".join(shown) or "nothing"
