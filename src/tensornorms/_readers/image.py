"""Images, as [pages x] height x width [x channels] of the pixel values as stored."""

import warnings
from typing import IO, Any, NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._readers.messages import decoding
from tensornorms._readers.request import Request

_FORMATS = ("PNG", "JPEG", "TIFF", "GIF", "BMP", "WEBP")
_BITS, _PHOTOMETRIC, _ORIENTATION, _SAMPLES, _EXTRA, _SAMPLE_FORMAT = 258, 262, 274, 277, 338, 339


class _Page(NamedTuple):
    """What a page's header says."""

    shape: tuple[int, ...]
    mode: str
    faithful: bool


def read(file: IO[bytes], request: Request) -> Array:
    """Read every page, once their headers have shown that they match and are within the limit."""
    from PIL import Image

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # Pillow only warns of a TIFF whose later pages are cut off.
        if file.read(2) in (b"II", b"MM"):
            warnings.filterwarnings("error", "Corrupt|Truncated|Possibly corrupt")
        with decoding("image"):
            image = Image.open(file, formats=_FORMATS)
            # The further frames of a camera's JPEG are previews and depth maps.
            count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
            first = _describe(image)
        request.check_size((count, *first.shape) if count > 1 else first.shape)
        pages = [_read_page(image, number, first) for number in range(count)]
    pixels = np.stack(pages) if count > 1 else pages[0]
    if request.drop_alpha and first.mode in ("RGBA", "LA"):
        return pixels[..., :3] if first.mode == "RGBA" else pixels[..., 0]
    return pixels


def _read_page(image: Any, number: int, first: _Page) -> Array:
    with decoding("image"):
        image.seek(number)
        page = _describe(image)
    if not page.faithful:
        raise ValueError(
            "the image's samples cannot be read without changing them (16-bit colour, say): "
            "load it with tifffile or OpenCV and save the array as .npy"
        )
    if page != first:
        raise ValueError(f"page {number + 1} of the image differs from page 1 in size or channels")
    with decoding("image"):
        bits = _bits(image)
        if image.format == "TIFF":
            image.getexif().pop(_ORIENTATION, None)  # or Pillow turns the page
        pixels = np.array(image if image.mode == page.mode else image.convert(page.mode))
        if page.mode == "L" and bits < 8:  # Pillow stretches these to 0..255
            pixels //= 255 // (2**bits - 1)
        return _as_stored_in_tiff(pixels, image) if image.format == "TIFF" else pixels


def _describe(image: Any) -> _Page:
    mode = image.mode
    if mode in ("P", "PA"):
        mode = "RGBA" if image.has_transparency_data else "RGB"
    bands = len(image.getbands())
    channels = bands if mode == image.mode else len(mode)
    faithful = _bits(image) <= (32 if mode[0] in "IF" else 8)
    width, height = image.size
    if image.format == "TIFF":
        tags = image.tag_v2
        width, height = tags[256], tags[257]
        # Pillow drops unnamed channels and divides by premultiplied alpha.
        faithful &= tags.get(_SAMPLES, 1) == bands and 1 not in tags.get(_EXTRA, ())
    return _Page((height, width, channels) if channels > 1 else (height, width), mode, faithful)


def _bits(image: Any) -> int:
    """The bits of one stored sample."""
    if image.format == "TIFF":
        return int(max(image.tag_v2.get(_BITS, (1,))))
    if image.format == "PNG":
        depth = image.png.im_rawmode.partition(";")[2]
        return int(depth.rstrip("B") or 8)
    return 8


def _as_stored_in_tiff(pixels: Array, image: Any) -> Array:
    """Undo Pillow's change of sign, and its inversion of pages on which zero is white."""
    bits, sample_format = _bits(image), image.tag_v2.get(_SAMPLE_FORMAT, (1,))[0]
    if image.tag_v2.get(_PHOTOMETRIC, 0) == 0 and image.mode in ("1", "L"):
        pixels = ~pixels if image.mode == "1" else 2**bits - 1 - pixels
    if (bits, sample_format) == (8, 2):
        return pixels.view(np.int8)
    return pixels.view(np.uint32) if (bits, sample_format) == (32, 1) else pixels
