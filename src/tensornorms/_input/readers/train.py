"""A tensor train in a file: which arrays are its cores, and in what order their axes are."""

import math
import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._input import cores
from tensornorms._input.ambiguity import warn_of_guess
from tensornorms._input.readers.messages import option, quoted
from tensornorms._input.readers.request import CORE_AXES, Request, several
from tensornorms._input.sizes import Shape
from tensornorms._proof.records import Train

_NUMBERED = re.compile(r"[0-9]+(?=[^0-9]*$)")  # This matches the last number in a name.
# A scalar with such a name beside the cores may be meant to scale them.
_SCALE = re.compile(r"norm|exponent|scale|(pre)?factor|coef\w*|phase", re.IGNORECASE)
_AXIS_NAMES = {"l": "left", "s": "site", "r": "right"}

# For each order of axes that fits, this holds the cores' shapes in that order, with all three axes.
_Readings = dict[str, list[Shape]]


def from_variables(
    shapes: Mapping[str, Shape | None],
    candidates: Sequence[str],
    load: Callable[[str], Array],
    request: Request,
) -> Train | None:
    """The train in a file's numbered variables, or None if a single variable is to be read.

    `shapes` has None for a variable that is no dense array of numbers. `candidates` are those
    variables that could be a tensor.
    """
    if request.key is not None:
        if "*" not in request.key or request.key in shapes:
            return None
        names = _in_order(shapes, request.key)
        readings = _readings([shapes[name] for name in names], request, is_meant=True)
    else:
        numbered = [name for name in candidates if _NUMBERED.search(name)]
        if len(numbered) < 2:
            return None
        pattern = _NUMBERED.sub("*", max(numbered, key=lambda name: len(shapes[name] or ())))
        try:
            names = _in_order(shapes, pattern)
            if others := sorted(set(candidates).difference(names)):
                raise ValueError(
                    f"{quoted(others[0])} would be left out: if that is right, set {option('key')} "
                    f"to {quoted(pattern)}"
                )
            readings = _readings([shapes[name] for name in names], request, is_meant=False)
        except ValueError as error:
            raise ValueError(f"{several(candidates)}. As a train's cores, {error}") from error
        for name in filter(_SCALE.fullmatch, shapes):
            warn_of_guess(
                f"the train is read without the variable {quoted(name)}: multiply that into a "
                f"core, or set {option('key')} to {quoted(pattern)} to leave it out"
            )
    return _train([load(name) for name in names], readings, request)


def from_cell(
    name: str, shapes: Sequence[Shape | None], load: Callable[[int], Array], request: Request
) -> Train:
    """The train in a row or a column of MATLAB cells, whose contents have these shapes."""
    try:
        readings = _readings(shapes, request, is_meant=False)
    except ValueError as error:
        raise ValueError(
            f"the variable {quoted(name)} is not a numeric array, but a cell array. As a train's "
            f"cores, {error}"
        ) from error
    return _train([load(site) for site in range(len(shapes))], readings, request)


def _in_order(variables: Mapping[str, object], pattern: str) -> list[str]:
    """The names that have a number in place of the pattern's *, by that number."""
    before, _, after = map(re.escape, pattern.partition("*"))
    matches = (re.fullmatch(f"{before}([0-9]{{1,9}}){after}", name) for name in variables)
    found = sorted((int(match[1]), match[0]) for match in matches if match)
    if not found:
        raise ValueError(f"no variable has a number in place of the * in {quoted(pattern)}")
    for due, (number, name) in enumerate(found, min(found[0][0], 1)):
        if number != due:
            raise ValueError(f"{quoted(name)} comes where the number {due} is due")
    return [name for _, name in found]


def _readings(stored: Sequence[Shape | None], request: Request, *, is_meant: bool) -> _Readings:
    """The orders that fit. Vectors and matrices alone are a train only if that `is_meant`."""
    shapes = [shape for shape in stored if shape is not None]
    if len(shapes) < len(stored):
        with cores.at_site(stored.index(None)):
            raise ValueError("the core is not a dense array of numbers")
    if not (is_meant or request.core_axes or any(len(shape) > 2 for shape in shapes)):
        raise ValueError(f"arrays with no third axis need {option('core_axes')}")
    readings, errors = {}, []
    for axes in [request.core_axes] if request.core_axes else CORE_AXES:
        try:
            readings[axes] = _completed(shapes, axes)
        except ValueError as error:
            errors.append(f"the axes {_spelled(axes)} do not fit at {error}")
    if not readings:
        raise ValueError(errors[0] + ("; no other order fits either" if errors[1:] else ""))
    request.limit.check([sum(map(math.prod, shapes))], "the list of all cores' entries")
    return readings


def _completed(stored: Sequence[Shape], axes: str) -> list[Shape]:
    """The shapes with the axes of size one that were left out, if they then make a train.

    MATLAB leaves out trailing axes, and people leave out both outer bonds.
    """
    shapes = [shape + (1,) * (3 - len(shape)) for shape in stored]
    left, right = axes.index("l"), axes.index("r")
    if len(stored) > 1 and len(stored[0]) == 2:
        if len(stored[-1]) == 2:
            shapes[-1] = (*stored[-1][:right], 1, *stored[-1][right:])
        if shapes[0][left] > 1 or shapes[0][right] != shapes[1][left]:
            shapes[0] = (*stored[0][:left], 1, *stored[0][left:])
    order = _permutation(axes)
    cores.check_shapes([tuple(s[k] for k in order) if len(s) == 3 else s for s in shapes])
    return shapes


def _train(arrays: Sequence[Array], readings: _Readings, request: Request) -> Train:
    """The train, unless the readings disagree."""
    own, *others = (
        [a.reshape(s).transpose(_permutation(axes)) for a, s in zip(arrays, shapes, strict=True)]
        for axes, shapes in readings.items()
    )
    train = cores.checked(own)
    if not all(all(map(np.array_equal, own, other)) for other in others):
        choices = " or ".join(f"{axes} for {_spelled(axes)}" for axes in readings)
        raise ValueError(
            "the cores' bonds fit in several orders of their axes, which may give different "
            f"tensors: set {option('core_axes')} to {choices}"
        )
    if request.core_axes is None and (axes := next(iter(readings))) != CORE_AXES[0]:
        warn_of_guess(
            f"the cores' axes are read as {_spelled(axes)}, since the bonds do not fit as "
            f"{_spelled(CORE_AXES[0])}: set {option('core_axes')} to {axes} to confirm that"
        )
    return train


def _permutation(axes: str) -> list[int]:
    return [axes.index(axis) for axis in CORE_AXES[0]]


def _spelled(axes: str) -> str:
    return f"({', '.join(_AXIS_NAMES[axis] for axis in axes)})"
