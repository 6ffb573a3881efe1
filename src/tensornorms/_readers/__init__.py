"""Reading a tensor from a file, one format a module."""

from tensornorms._core.foreign import MAX_ENTRIES
from tensornorms._readers.read import read_tensor

__all__ = ["MAX_ENTRIES", "read_tensor"]
