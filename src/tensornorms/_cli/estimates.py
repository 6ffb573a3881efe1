"""Writing an estimate to a file, in the format that its name ends in."""

import os
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from tensornorms._cli.terminal import Failure, about
from tensornorms._core.arrays import Array
from tensornorms._input.sizes import shape_text

_SEPARATORS = {".tns": " ", ".csv": ",", ".tsv": "\t"}
# These are Pillow's names for the image formats, by the ending of the file's name.
_IMAGE_FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".bmp": "BMP", ".webp": "WEBP"}
_ENDINGS = (".npy", ".mat", *_SEPARATORS, *_IMAGE_FORMATS, ".tif", ".tiff")
# A JPEG is written at this quality out of 100. The other image formats lose nothing.
_JPEG_QUALITY = 95


class Output(NamedTuple):
    """The file `path`, for data of type `dtype`. A table's indices start at `base`."""

    path: str
    dtype: np.dtype
    key: str | None
    base: int

    def check(self, data: Array) -> None:
        """Fail unless the format can hold an estimate of this data."""
        ending = ending_of(self.path)
        if ending == ".tns" and data.dtype.kind == "c":
            raise Failure(self.path, "a .tns file holds real numbers: write .csv, .npy or .mat")
        if ending in _IMAGE_FORMATS:
            is_picture = data.ndim == 2 or (data.ndim == 3 and data.shape[2] == 3)
            if not is_picture or data.dtype.kind == "c":
                raise Failure(
                    self.path,
                    "an image is real, and height×width or height×width×3, but the tensor is"
                    f" {'complex ' * (data.dtype.kind == 'c')}{shape_text(data.shape)}:"
                    " write .npy, .mat or .tif",
                )
            if data.min() < 0 or data.max() > (65535 if ending == ".png" else 255):
                raise Failure(self.path, "the values do not fit this image format: write .tif")

    def write(self, estimate: Array, data: Array) -> None:
        """Write beside `path` and rename, so that a failure leaves what was there."""
        target = Path(os.path.realpath(self.path))
        partial = target.parent / f".{uuid.uuid4().hex}.partial"
        try:
            with about(self.path):
                with partial.open("x+b") as file:
                    self._writer(estimate, data)(file)
                partial.replace(target)
        finally:
            with suppress(OSError):
                partial.unlink()

    def _writer(self, estimate: Array, data: Array) -> Callable[[IO[bytes]], object]:
        ending = ending_of(self.path)
        if ending == ".npy":
            return lambda file: np.save(file, estimate)
        if ending == ".mat":
            from scipy.io import savemat

            name = self.key if self.key and self.key.isidentifier() else "X"
            return lambda file: savemat(file, {name: estimate})
        if ending in _SEPARATORS:
            return lambda file: _write_table(file, estimate, ending, self.base)
        if ending in _IMAGE_FORMATS:
            return lambda file: _write_picture(file, self._pixels(estimate, data, ending), ending)
        import tifffile

        samples = _rounded(estimate, self.dtype) if self.dtype.kind == "u" else estimate
        is_colour = samples.ndim > 2 and samples.shape[-1] == 3 and samples.dtype.kind != "c"
        photometric = "rgb" if is_colour else "minisblack"
        return lambda file: tifffile.imwrite(file, samples, photometric=photometric)

    def _pixels(self, estimate: Array, data: Array, ending: str) -> Array:
        """Integers keep their values. Other data within [0, 1] is stretched to 255."""
        if self.dtype.kind not in "iu" and data.max() <= 1:
            estimate = 255 * estimate
        is_deep = ending == ".png" and (data.max() > 255 or self.dtype == np.uint16)
        return _rounded(estimate, np.dtype(np.uint16 if is_deep else np.uint8))


def ending_of(path: str) -> str:
    """The ending of a name, in lower case, if it is that of a format to write."""
    if (ending := Path(path).suffix.lower()) not in _ENDINGS:
        raise Failure(path, f"--output writes {', '.join(_ENDINGS[:-1])} or {_ENDINGS[-1]}")
    return ending


def _rounded(estimate: Array, dtype: np.dtype) -> Array:
    return np.asarray(np.rint(estimate).clip(0, np.iinfo(dtype).max).astype(dtype))


def _write_picture(file: IO[bytes], pixels: Array, ending: str) -> None:
    if pixels.dtype == np.uint16:  # Pillow has no 16-bit colour.
        import imagecodecs

        file.write(imagecodecs.png_encode(pixels))
    else:
        from PIL import Image

        Image.fromarray(pixels).save(
            file, _IMAGE_FORMATS[ending], quality=_JPEG_QUALITY, lossless=True
        )


def _write_table(file: IO[bytes], estimate: Array, ending: str, base: int) -> None:
    is_complex, order = estimate.dtype.kind == "c", estimate.ndim
    indices = np.indices(estimate.shape).reshape(order, -1).T + base
    values = np.ascontiguousarray(estimate).view(float).reshape(estimate.size, -1)
    names = [*("ijkl"[:order] if order <= 4 else (f"i{k + 1}" for k in range(order)))]
    names += ["re", "im"] if is_complex else ["value"]
    separator = _SEPARATORS[ending]
    header = "" if ending == ".tns" else separator.join(names)
    formats = ["%d"] * order + ["%.17g"] * values.shape[1]
    np.savetxt(file, np.hstack([indices, values]), formats, separator, header=header, comments="")
