"""Octave's text files. A variable is `# name:`, `# type:`, further such lines, and its numbers.

The members of a struct or a cell array follow it as variables of their own, and are called `s.x`
and `c{1}` here.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from tensornorms._core.arrays import MAX_MODES, Array
from tensornorms._input.readers.coordinates import assemble
from tensornorms._input.readers.messages import quoted
from tensornorms._input.readers.numerals import parse_indices, parse_values
from tensornorms._input.readers.request import Request
from tensornorms._input.readers.text import Line
from tensornorms._input.sparse import Stored

_TYPE = r"[\w ]*(matrix|scalar|bool|range|string|cell|struct|class)"
_START = re.compile(rf"^[ \t]*[#%] *name:.*\n\s*+[#%] *type:{_TYPE}[ \t]*$", re.MULTILINE)
_KEYWORD = re.compile(r"[#%] *(\w+):(.*)")
_ARRAY = re.compile(r"(float |sparse )?(complex |bool |u?int\d+ )?(diagonal )?matrix")
_PAIR = re.compile(r"\(([^,]*),([^,]*)\)")
_MAX_NESTING = 64  # Structs and cell arrays may be nested at most this many levels deep.


@dataclass
class _OctaveVariable:
    """A variable's keywords, from `name` on, and its lines of data."""

    line: int
    keywords: dict[str, str] = field(default_factory=dict)
    data: list[Line] = field(default_factory=list)

    @property
    def kind(self) -> str:
        return self.keywords.get("type", "").removeprefix("global ")

    def counts(self, *names: str) -> list[int]:
        """The whole numbers under these keywords."""
        if missing := [name for name in names if name not in self.keywords]:
            raise ValueError(f"line {self.line}: the variable lacks its '# {missing[0]}:' line")
        return _integers([self.keywords[name] for name in names], self.line)

    def layout(self) -> tuple[list[int], list[Line]]:
        """The shape, and the lines that hold the entries."""
        if "ndims" not in self.keywords:
            return self.counts("rows", "columns"), self.data
        sizes = _integers(self.data[0].text.split(), self.data[0].number) if self.data else []
        if not sizes or [len(sizes)] != self.counts("ndims"):
            raise ValueError(f"line {self.line}: the variable does not have 'ndims' sizes")
        return sizes, self.data[1:]


def is_octave(text: str) -> bool:
    """Whether a variable starts anywhere in the text."""
    return "type:" in text and bool(_START.search(text))


def read(text: str, request: Request) -> Stored:
    """Read the variable that was asked for, or the only one beside strings and scalars."""
    variables = dict(_with_full_names(_variables(text)))
    candidates = [name for name, variable in variables.items() if _is_array(variable)]
    name = request.pick(variables, candidates)
    if not _is_array(variable := variables[name]):
        raise ValueError(f"{quoted(name)} is of type {quoted(variable.kind)}, not a numeric array")
    if variable.kind.endswith("range"):
        return _range(variable, request)
    if variable.kind == "permutation matrix":
        return _permutation(variable, request)
    shape, lines = variable.layout()
    request.limit.check_modes(shape)
    if "sparse" in variable.kind:
        return _sparse(variable, shape, request)
    if "diagonal" in variable.kind:
        values = _values(variable, lines, min(shape), request)
        return request.sparse(shape, np.indices((len(values), len(shape)))[0], values)
    request.check_size(shape)
    values = _values(variable, lines, math.prod(shape), request)
    return values.reshape(shape, order="F" if "ndims" in variable.keywords else "C")


def _variables(text: str) -> list[_OctaveVariable]:
    variables: list[_OctaveVariable] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        keyword = _KEYWORD.fullmatch(line)
        if keyword and keyword[1] == "name":
            variables.append(_OctaveVariable(number))
        if keyword and variables:
            variables[-1].keywords.setdefault(keyword[1], keyword[2].strip())
        elif variables and line and line[0] not in "#%":
            variables[-1].data.append(Line(number, line))
    return variables


def _with_full_names(variables: list[_OctaveVariable]) -> Iterator[tuple[str, _OctaveVariable]]:
    # A container's name, and the numbers of its members that are yet to come; innermost last.
    containers: list[tuple[str, Iterator[int]]] = []
    for variable in variables:
        name = variable.keywords["name"]
        while containers:
            owner, places = containers[-1]
            if place := next(places, 0):
                name = f"{owner}{{{place}}}" if name == "<cell-element>" else f"{owner}.{name}"
                break
            containers.pop()
        if variable.kind == "cell":
            count = math.prod(variable.layout()[0][:MAX_MODES])
            containers.append((name, iter(range(1, count + 1))))
        elif variable.kind in ("struct", "scalar struct", "class"):
            containers.append((name, iter(range(1, variable.counts("length")[0] + 1))))
        if len(containers) > _MAX_NESTING:
            raise ValueError(f"line {variable.line}: the variables are nested too deeply")
        yield name, variable


def _is_array(variable: _OctaveVariable) -> bool:
    others = ("range", "double_range", "permutation matrix")
    return variable.kind in others or bool(_ARRAY.fullmatch(variable.kind))


def _values(variable: _OctaveVariable, lines: list[Line], count: int, request: Request) -> Array:
    """The `count` numbers on these lines. A complex one is written (re,im)."""
    fields = [(text, number) for number, line in lines for text in line.split()]
    if len(fields) != count:
        raise ValueError(
            f"line {variable.line}: the variable needs {count} values, but has {len(fields)}"
        )
    numbers = [number for _, number in fields]

    def parse(texts: list[str]) -> Array:
        values = parse_values(["nan" if t == "NA" else t for t in texts], numbers, request.decimal)
        if variable.kind.startswith("float"):  # The digits stand for a single-precision number.
            with np.errstate(over="ignore"):
                return values.astype(np.complex64 if values.dtype.kind == "c" else np.float32)
        return values

    if "complex" not in variable.kind:
        return parse([text for text, _ in fields])
    pairs = [
        pair.groups() if (pair := _PAIR.fullmatch(text)) else (text, "0") for text, _ in fields
    ]
    with np.errstate(invalid="ignore", over="ignore"):
        return parse([pair[0] for pair in pairs]) + 1j * parse([pair[1] for pair in pairs])


def _sparse(variable: _OctaveVariable, shape: list[int], request: Request) -> Stored:
    rows = [(number, text.split()) for number, text in variable.data]
    for number, fields in rows:
        if len(fields) != len(shape) + 1:
            raise ValueError(f"line {number}: expected {len(shape)} indices and a value")
    entries = [Line(number, fields[-1]) for number, fields in rows]
    values = _values(variable, entries, variable.counts("nnz")[0], request)
    lines = [number for number, _ in rows]
    indices = [parse_indices([row[mode] for _, row in rows], lines) for mode in range(len(shape))]
    return assemble(np.column_stack(indices), values, lines, shape, request, base=1)


def _permutation(variable: _OctaveVariable, request: Request) -> Stored:
    (size,) = variable.counts("size")
    places = _values(variable, variable.data, size, request)
    if not np.array_equal(np.sort(places), np.arange(1, size + 1)):
        raise ValueError(f"line {variable.line}: the variable is no permutation")
    pairs = [places.real - 1, np.arange(size)]
    indices = np.column_stack(pairs if variable.keywords.get("orient") == "c" else pairs[::-1])
    return request.sparse((size, size), indices, np.ones(size))


def _range(variable: _OctaveVariable, request: Request) -> Array:
    """base:increment:limit. With no increment, the limit's place holds the length."""
    base, limit, increment = _values(variable, variable.data, 3, request).real.tolist()
    # Like Octave, allow for a few roundings in the last step.
    length = (limit - base) / increment * (1 + 3 * 2**-52) + 1 if increment else limit
    if not all(map(math.isfinite, (base, increment, length))):
        raise ValueError(f"line {variable.line}: the range is not finite")
    request.check_size((1, int(length)))
    steps: Array = base + increment * np.arange(int(length))[None]
    return steps.clip(min(base, limit), max(base, limit)) if increment else steps


def _integers(fields: list[str], line: int) -> list[int]:
    return [int(n) for n in parse_indices(fields, [line] * len(fields), "a whole number")]
