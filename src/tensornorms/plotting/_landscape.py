"""The landscape ‖T(x)‖₂ over the directions x of the smallest mode, with the search's cells."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._result.result import Result
from tensornorms._verify.trains import is_for_train
from tensornorms._verify.verify import matching_tensor
from tensornorms.plotting._canvas import LOWER, NEUTRAL, UPPER, prepared, refuse_quantum
from tensornorms.plotting._terrain import Terrain, on_cube

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Row i is where axis i points on the page, when the cube is seen from its corner (1, 1, 1).
_VIEW = np.array([[-math.sqrt(0.75), -0.5], [math.sqrt(0.75), -0.5], [0.0, 1.0]])
# `_SIGNS[i]` holds the directions from a cell's centre to its four corners, on the face xᵢ = 1.
_SQUARE = np.array([[-1, -1], [-1, 1], [1, 1], [1, -1]])
_SIGNS = np.array([np.insert(_SQUARE, face, 0, axis=1) for face in range(3)])
# A curve has as many points as `Terrain.affordable` allows, within this range.
_CURVE_POINTS = 61, 721
# The grid on each face of the cube likewise has a number of points a side within this range.
_FACE_POINTS_PER_SIDE = 7, 61


def landscape(tensor: object, result: Result, ax: Axes | None = None) -> Axes:
    """Draw ‖T(x)‖₂, whose maximum is the spectral norm, and the cells of the proof if it has any.

    For a nuclear result, T is the dual tensor: it nears one at the x of every rank-one term.

    Raises:
        ValueError: Unless the tensor is the result's own, real, and of order three with a smallest
            mode of size 2 or 3.
    """
    refuse_quantum(result)
    if isinstance(result, Result) and is_for_train(result):
        raise ValueError("a landscape needs the dense tensor: summary draws a long train's result")
    terrain = Terrain.of(matching_tensor(tensor, result), result)
    if terrain is None:
        raise ValueError("a landscape needs a real tensor of order 3 with smallest mode 2 or 3")
    return draw(terrain, result, prepared(ax))


def draw(terrain: Terrain, result: Result, ax: Axes) -> Axes:
    """Draw `terrain` in the way that suits its dimension."""
    is_dual = result.dual is not None
    height = "‖dual(x)‖₂" if is_dual else "‖T(x)‖₂"
    marks = "the terms' x" if is_dual else "maximiser"
    boxes = terrain.boxes()
    if len(terrain.slices) == 2:
        _curve(terrain, boxes, ax, height, marks)
    else:
        _cube(terrain, boxes, ax, height, marks)
    title = "Landscape of the dual" if is_dual else "Landscape"
    if boxes is not None:
        title += f", with the proof's {len(boxes[0]):,} cells"
    elif terrain.search is not None:
        title += " (too many cells to draw)"
    ax.set_title(title)
    return ax


def _curve(
    terrain: Terrain, boxes: tuple[Array, Array] | None, ax: Axes, height: str, marks: str
) -> None:
    """Draw the heights over half a turn of x = (cos φ, sin φ). The other half is the same."""
    turn = np.radians(np.linspace(-45, 135, int(np.clip(terrain.affordable, *_CURVE_POINTS))))
    heights = terrain.heights(np.column_stack([np.cos(turn), np.sin(turn)]))
    ax.plot(np.degrees(turn), heights, color=LOWER)
    if boxes is not None:
        edges = _degrees(np.concatenate([boxes[0] - boxes[1], boxes[0] + boxes[1]]))
        full_height = ax.get_xaxis_transform()
        ax.vlines(edges, 0, 1, "0.75", lw=0.4, transform=full_height, zorder=0, label="cells")
    if len(points := on_cube(terrain.vectors)):
        size = 25 if len(points) < 30 else 8
        ax.scatter(_degrees(points), terrain.heights(points), size, UPPER, zorder=3, label=marks)
        ax.legend(loc="lower right", labelcolor=NEUTRAL)
    bottom, top = _extent(heights)
    ax.set_ylim(bottom - 0.2 * (top - bottom), top + 0.1 * (top - bottom))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set(xlim=(-45, 135), xticks=range(-45, 136, 45))
    ax.set(xlabel="the angle of x, in degrees", ylabel=height)


def _extent(heights: Array) -> tuple[float, float]:
    """The range to show: wide enough that rounding noise on a flat landscape is no feature."""
    top = heights.max() or 1.0
    return min(heights.min(), 0.999 * top), top


def _degrees(points: Array) -> Array:
    return np.asarray(np.degrees(np.arctan2(points[:, 1], points[:, 0])))


def _cube(
    terrain: Terrain, boxes: tuple[Array, Array] | None, ax: Axes, height: str, marks: str
) -> None:
    """Draw the heights on three faces of a cube, which hold one of ±x for every direction x."""
    from matplotlib.collections import PolyCollection

    side = int(np.clip(math.sqrt(terrain.affordable / 3), *_FACE_POINTS_PER_SIDE))
    square = np.stack(np.meshgrid(*[np.linspace(-1, 1, side)] * 2), axis=-1)
    faces = np.array([np.insert(square, face, 1, axis=-1) for face in range(3)])
    heights = terrain.heights(faces.reshape(-1, 3)).reshape(3, side, side)
    bottom, top = _extent(heights)
    for face, values in zip(faces @ _VIEW, heights, strict=True):
        mesh = ax.pcolormesh(
            face[..., 0], face[..., 1], values,
            shading="gouraud", cmap="viridis", vmin=bottom, vmax=top, rasterized=True,
        )  # fmt: skip
    ax.figure.colorbar(mesh, ax=ax, label=height, shrink=0.8)

    centres, half_widths = boxes or (np.eye(3), 1 - np.eye(3))
    signs = _SIGNS[half_widths.argmin(axis=1)]
    corners = (centres[:, None] + signs * half_widths[:, None]) @ _VIEW
    # Small cells get thin lines, so that the landscape shows through a crowd of them.
    widths = (4 * half_widths.max(axis=1)).clip(0.05, 0.6)
    ax.add_collection(PolyCollection(list(corners), facecolors="none", edgecolors="w", lw=widths))

    x, y = (on_cube(terrain.vectors) @ _VIEW).T
    size = 36 if len(x) < 30 else 10
    ax.scatter(x, y, size, UPPER, edgecolors="w", linewidths=0.4, zorder=3, label=marks)
    for name, place, turn in (
        ("x₁", (-1, -1.7), -30),
        ("x₂", (1, -1.7), 30),
        ("x₃", (1, 1.7), -30),
    ):
        ax.text(*place, f"{name} = 1", rotation=turn, ha="center", va="center", color=NEUTRAL)
    ax.legend(loc="upper left", frameon=False, handletextpad=0, borderaxespad=0, borderpad=0)
    ax.set(xlim=(-1.85, 1.85), ylim=(-2.1, 2.1), aspect="equal")
    ax.set_axis_off()
