"""Text as people save it: its encoding, comments, blank rows and the heading above the data."""

import codecs
import os
import re
from typing import IO, NamedTuple

from tensornorms._input.readers.messages import quoted
from tensornorms._input.readers.request import Request

# Only this many leading characters are searched for a sign that a text is binary, is Matrix Market,
# or is JSON under a title.
HEAD_CHARACTERS = 4096
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Invisible characters are dropped, and typographic minus signs and spaces become plain ones.
_LOOKALIKES = {"\ufeff": "", "\u200b": "", "\u2212": "-", "\xa0": " ", "\u202f": " "}
_BINARY = re.compile(r"[\0-\x08\x0e-\x19]")  # These control characters do not occur in text.
# A spreadsheet's #N/A or #DIV/0! is a missing value, and no comment.
_COMMENT = re.compile(r'^[ \t"]*#(?!N/A|[A-Z/0]+[!?]).*|^%.*|#(?!N/A|[A-Z/0]+[!?]).*', re.MULTILINE)
_FIELD = re.compile(r'[^\s,;|"]+')
_NUMBER_LIKE = re.compile(
    r"\W{0,2}\d|[+-]?(nan|inf|infinity|na|n/a|null|none|true|false|#.*|\?|[ij](?<=[+-].))$",
    re.IGNORECASE,
)


class Line(NamedTuple):
    """A line's text, and its number in the file."""

    number: int
    text: str


def decode(file: IO[bytes], request: Request) -> str:
    """The text of a file, with plain line ends, spaces and minus signs.

    Numbers are the same in every code page, so bytes that are not UTF-8 are only replaced.
    """
    request.check_bytes(file.seek(0, os.SEEK_END), text=True)
    file.seek(0)
    data = file.read()
    text = data.decode(_encoding(data), errors="replace")
    if _BINARY.search(text, 0, HEAD_CHARACTERS):
        raise ValueError(
            "the file is neither text nor a known binary format "
            "(.npy, .npz, MATLAB v5 to v7.3, HDF5, safetensors, PNG, JPEG, TIFF, GIF, BMP, WebP)"
        )
    for old, new in {**_LOOKALIKES, "\r\n": "\n", "\r": "\n"}.items():
        text = text.replace(old, new)
    return text.rstrip("\x1a")


def split_heading(text: str) -> tuple[list[Line], list[Line]]:
    """The lines above the first one of data, and the rest, without comments and blank rows."""
    if "#" in text or "%" in text:
        text = _COMMENT.sub("", text)
    if "i" in text or "j" in text:
        text = re.sub(r" ([+-]) (?=[\d.][\d.,eE+-]*[ij]\b)", r"\1", text)  # 1 + 2i
    text = text.replace('\n""\n', "\nN/A\n")  # a missing value in a single column
    lines = [Line(*line) for line in enumerate(text.split("\n"), 1) if _FIELD.search(line[1])]
    for position, line in enumerate(lines):
        if _is_data(line.text):
            return lines[:position], lines[position:]
    if len(lines) > 1 and _NUMBER_LIKE.match(_FIELD.findall(lines[-1].text)[-1]):
        raise ValueError(
            f"line {lines[-1].number}: {quoted(lines[-1].text)} has text where indices belong: "
            "number the labels, or pass a pandas Series that has them as its index"
        )
    raise ValueError("the file holds no numbers" if text.strip() else "the file is empty")


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    if data[:4].count(0) == 2 and data[0:1] != data[1:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def _is_data(line: str) -> bool:
    """Whether a line is meant as data, even with a typo, which must not pass for a title."""
    numeric = [bool(_NUMBER_LIKE.match(field)) for field in _FIELD.findall(line)]
    opens_a_phrase = re.match(r"\s*[^\s,;|]+ +[^\W\d]", line)
    return 2 * sum(numeric) > len(numeric) or (numeric[0] and not opens_a_phrase)
