"""TIFF files, through tifffile: the samples as stored, in the shape that the file records."""

import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._input.ambiguity import warn_of_guess
from tensornorms._input.readers.image import masked
from tensornorms._input.readers.messages import decoding, option
from tensornorms._input.readers.request import Request

_KIND = "TIFF image"
_DESCRIPTION = 270  # This is the code of the ImageDescription tag.
_PALETTE = 3  # This value of the PhotometricInterpretation tag means that samples index a palette.
_ALPHAS = {1, 2}  # These values of the ExtraSamples tag mean alpha, premultiplied or not.


def read(file: IO[bytes], request: Request) -> Array:
    """Read the image that was asked for, or all of them as one stack."""
    import tifffile

    with _unlogged():
        with decoding(_KIND):
            # An OME header may name further files. The caller did not, so they stay unopened.
            tiff = tifffile.TiffFile(file, name="image", _multifile=False)
        with tiff:
            with decoding(_KIND):
                _check_directories(tiff)
                images = _images(tiff)
                is_described = _is_as_described(tiff)
            first, *rest = images = _chosen(images, request)
            colours = (3,) if first.keyframe.photometric == _PALETTE else ()
            request.check_size([len(images)] * bool(rest) + [*first.shape, *colours])
            with decoding(_KIND):
                arrays = [_pixels(image, tiff, request) for image in images]
    if not is_described and request.shape is None:
        warn_of_guess(
            "the shape in the TIFF's description does not fit its pages, which were read as they "
            f"are: {option('shape')} and {option('order')} give them another"
        )
    stack: Any = np.ma.stack if request.with_holes else np.stack
    return stack(arrays) if rest else arrays[0]


def _images(tiff: Any) -> list[Any]:
    """The stacks that the file's metadata describe, or else its pages; thumbnails aside."""
    images = tiff.series
    if len(images) > 1 and images[0].kind == "generic":  # These are grouped out of order.
        images = list(tiff.pages)
    if not images:
        raise ValueError("there is no image")
    return [image for image in images if not image.keyframe.is_reduced] or images


def _chosen(images: list[Any], request: Request) -> list[Any]:
    if request.key is not None and len(images) > 1:
        named = {str(number): image for number, image in enumerate(images, 1)}
        named |= {image.name: image for image in images if getattr(image, "name", "")}
        return [named[request.pick(named, [])]]
    kinds = [(image.shape, image.keyframe.photometric == _PALETTE) for image in images]
    for number, kind in enumerate(kinds, 1):
        if kind != kinds[0]:
            raise ValueError(
                f"page {number} of the image differs from page 1 in size or channels: "
                f"pick a page or stack by its number with {option('key')}"
            )
    return images


def _pixels(image: Any, tiff: Any, request: Request) -> Array:
    """The samples, with their alpha kept, dropped or made a mask."""
    samples = _samples(image, tiff, request.drop_alpha or request.with_holes)
    if not request.with_holes:
        return samples
    if "S" not in image.axes or not _ALPHAS.intersection(image.keyframe.extrasamples[-1:]):
        return masked(samples, np.zeros(samples.shape, bool), request)
    is_shaped = getattr(image, "kind", "") == "shaped" and image.keyframe.photometric != _PALETTE
    channels = image.axes.find("S") if is_shaped else -1
    return masked(samples, _samples(image, tiff, False).take(-1, channels) == 0, request, channels)


def _samples(image: Any, tiff: Any, drop_alpha: bool) -> Array:
    """The samples of a page or a stack. Channels come last, unless the file records a shape."""
    _check_whole(image, tiff.filehandle.size)
    samples: Array = image.asarray(maxworkers=1)
    if samples.shape != image.shape:
        raise ValueError("the samples do not fill the recorded shape")
    page, channels = image.keyframe, image.axes.find("S")
    if page.photometric == _PALETTE:
        if page.samplesperpixel > 1:
            alpha = [] if drop_alpha else [samples.take(1, channels)[..., None]]
            return np.concatenate([_colours(page)[samples.take(0, channels)], *alpha], -1)
        return _colours(page).take(samples, 0)
    if channels < 0:
        return samples
    if drop_alpha and _ALPHAS.intersection(page.extrasamples[-1:]):
        samples = np.delete(samples, -1, channels)
        if samples.shape[channels] == 1:
            return samples.squeeze(channels)
    return samples if getattr(image, "kind", "") == "shaped" else np.moveaxis(samples, channels, -1)


def _colours(page: Any) -> Array:
    """The palette. TIFF keeps 16 bits a colour, to which one of 8 bits has only been stretched."""
    colours: Array = page.colormap.T
    is_stretched = not (colours % 256).any() or not (colours % 257).any()
    return (colours >> 8).astype(np.uint8) if is_stretched else colours


def _check_directories(tiff: Any) -> None:
    """Refuse a broken chain of pages or a truncated description, both of which tifffile skips."""
    layout, first = tiff.tiff, tiff.pages.first

    def number_at(position: int, code: str) -> int:
        tiff.filehandle.seek(position)
        return int(struct.unpack(code, tiff.filehandle.read(struct.calcsize(code)))[0])

    if number_at(tiff.pages.next_page_offset, layout.offsetformat):
        raise ValueError("the pages break off")
    start, count = first.offset + layout.tagnosize, number_at(first.offset, layout.tagnoformat)
    codes = [number_at(start + n * layout.tagsize, f"{tiff.byteorder}H") for n in range(count)]
    if _DESCRIPTION in codes and _DESCRIPTION not in first.tags:
        raise ValueError("the description is lost")


def _check_whole(image: Any, size: int) -> None:
    """Refuse missing pages or strips, which tifffile would fill with zeros."""
    is_contiguous = getattr(image, "dataoffset", None) is not None
    for page in [] if is_contiguous else getattr(image, "pages", None) or [image]:
        if page is None or len(page.dataoffsets) < np.prod(page.keyframe.chunked):
            raise ValueError("a page is missing, or is in another file")
        if any(
            sum(span) > size for span in zip(page.dataoffsets, page.databytecounts, strict=True)
        ):
            raise ValueError("a page runs past the end")


def _is_as_described(tiff: Any) -> bool:
    """Whether the recorded shape, if any, was used. tifffile falls back on the bare pages."""
    first, planes = tiff.series[0], (tiff.imagej_metadata or {}).get("images", 1)
    is_one_page = len(tiff.pages) == 1 and first.shape == first.keyframe.shape
    if is_one_page and planes not in (1, first.keyframe.samplesperpixel):
        raise ValueError("the stack lacks pages, so it cannot be read as stored")
    return first.kind != "generic" or not (tiff.is_shaped or tiff.is_imagej or tiff.is_ome)


@contextmanager
def _unlogged() -> Iterator[None]:
    """Silence tifffile's log of damage. Damage that matters raises an error here instead."""

    def never(_: logging.LogRecord) -> bool:
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(never)
    try:
        yield
    finally:
        logger.removeFilter(never)
