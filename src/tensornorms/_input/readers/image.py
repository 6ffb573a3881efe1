"""Images other than TIFF, as [frames x] height x width [x channels] of the values as stored."""

import warnings
from typing import IO, Any, NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._input.readers.messages import decoding
from tensornorms._input.readers.request import Request

_FORMATS = ("PNG", "JPEG", "GIF", "BMP", "WEBP")
# Pillow stretches the samples of these layouts to the range 0 to 255. Each layout maps to the
# largest value that the file itself can store in a channel.
_STRETCHED: dict[str, Any] = {"L;2": 3, "L;4": 15, "BGR;15": (31, 31, 31), "BGR;16": (31, 63, 31)}
# Pillow cuts these 16-bit PNG layouts down to 8 bits. Each maps to its number of channels.
_CHANNELS_OF_16_BIT = {"LA;16B": 2, "RGB;16B": 3, "RGBA;16B": 4}


class _Frame(NamedTuple):
    """A frame's shape, and the Pillow mode in which it is read."""

    shape: tuple[int, ...]
    mode: str


def read(file: IO[bytes], request: Request) -> Array:
    """Read every frame, once the first one's header has shown that they are within the limit."""
    from PIL import Image

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with decoding("image"):
            image = Image.open(file, formats=_FORMATS)
            # The further frames of a camera's JPEG are previews and depth maps.
            count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
            first, layout = _describe(image), _layout(image)
        request.check_size((count, *first.shape) if count > 1 else first.shape)
        if layout in _CHANNELS_OF_16_BIT:
            pixels = _deep_png(file, count)[..., : _CHANNELS_OF_16_BIT[layout]]
        else:
            frames = [_read_frame(image, number, first) for number in range(count)]
            pixels = np.stack(frames) if count > 1 else frames[0]
    if request.with_holes:
        transparent = _transparent(pixels, first.mode, image.info.get("transparency"), layout)
    if layout in _STRETCHED:
        pixels = np.rint(pixels * np.divide(_STRETCHED[layout], 255)).astype(np.uint8)
    if (request.drop_alpha or request.with_holes) and first.mode in ("RGBA", "LA"):
        pixels = pixels[..., :3] if pixels.shape[-1] == 4 else pixels[..., 0]
    return masked(pixels, transparent, request) if request.with_holes else pixels


def masked(colours: Array, transparent: Array, request: Request, channels: int = -1) -> Array:
    """The colours, with the `transparent` pixels masked unless alpha is dropped."""
    if transparent.ndim < colours.ndim:
        transparent = np.expand_dims(transparent, channels)
    holes = np.broadcast_to(transparent, colours.shape) & (not request.drop_alpha)
    return np.ma.MaskedArray(colours, holes)


def _transparent(pixels: Array, mode: str, key: Any, layout: str) -> Array:
    """The pixels whose alpha is zero, or which have the one colour that a PNG calls transparent."""
    if mode in ("RGBA", "LA"):
        return np.asarray(pixels[..., -1] == 0)
    if key is None:
        return np.zeros(pixels.shape, bool)
    if mode == "RGB":
        return np.asarray((pixels == key).all(axis=-1))
    return np.asarray(
        pixels == (bool(key) if mode == "1" else key * 255 // _STRETCHED.get(layout, 255))
    )


def _read_frame(image: Any, number: int, first: _Frame) -> Array:
    with decoding("image"):
        image.seek(number)
        frame = _describe(image)
    if frame != first:
        raise ValueError(f"page {number + 1} of the image differs from page 1 in size or channels")
    with decoding("image"):
        return np.array(image if image.mode == frame.mode else image.convert(frame.mode))


def _deep_png(file: IO[bytes], count: int) -> Array:
    import imagecodecs

    if count > 1:
        raise ValueError("an animated PNG in 16-bit colour cannot be read as stored: use TIFF")
    file.seek(0)
    with decoding("image in 16-bit colour"):
        return np.asarray(imagecodecs.png_decode(file.read()))


def _describe(image: Any) -> _Frame:
    mode, channels = image.mode, len(image.getbands())
    if mode in ("P", "PA"):
        mode, channels = ("RGBA", 4) if image.has_transparency_data else ("RGB", 3)
    size = image.size[::-1]
    return _Frame((*size, channels) if channels > 1 else size, mode)


def _layout(image: Any) -> str:
    """Pillow's name for the way that the samples of a PNG or a BMP are stored."""
    if image.format == "PNG":
        return str(image.png.im_rawmode)
    return str(image.tile[0][3][0]) if image.format == "BMP" else ""
