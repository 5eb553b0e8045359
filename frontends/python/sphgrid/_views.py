"""Turns a call's arguments into the library's view."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from ._core import View
from ._numbers import lengths, listed, single, wholes
from ._units import Units, unitless

Cells: TypeAlias = Sequence[int] | int
# The first cell, and the cell counts.
Window: TypeAlias = tuple[Cells, Cells]

IDENTITY = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]
# The power of length that a cell's content is divided by.
DIMENSIONS = {"projection": 2, "slice": 3, "volume": 3}


def corners(units: Units, lower: ArrayLike, upper: ArrayLike, output: str) -> tuple[list[float], list[float]]:
    """The corners of a flat view. A projection's may leave out the depth."""
    if output not in DIMENSIONS:
        raise ValueError(f"unknown output {output!r}; choose from {', '.join(DIMENSIONS)}")
    counts = (2, 3) if output == "projection" else (3,)
    return [*lengths(units, "lower", lower, *counts), -inf][:3], [*lengths(units, "upper", upper, *counts), inf][:3]


def flat_view(
    units: Units,
    output: str,
    cells: Cells,
    lower: ArrayLike,
    upper: ArrayLike,
    period: ArrayLike,
    rotation: ArrayLike | None,
    centre: ArrayLike,
    depth: str,
    window: Window | None,
) -> View:
    low, high = corners(units, lower, upper, output)
    axes = 3 if output == "volume" else 2
    counts = wholes("cells", cells, axes)
    if output == "volume":
        view = View.volume(counts, low, high)
    elif output == "projection":
        view = View.projection(counts, low[:2], high[:2])
    elif low[2] == high[2]:
        view = View.slice(counts, low[:2], high[:2], low[2])
    else:
        raise ValueError(f"a slice lies at z = lower[2] = upper[2], which here are {low[2]} and {high[2]}")
    if output == "projection" or depth != "centre":
        view = view.slab(low[2], high[2], depth)
    view = view.rotated(IDENTITY if rotation is None else matrix(rotation), lengths(units, "centre", centre, 3))
    return windowed(view.periodic(periods(units, period)), window, axes)


def periods(units: Units, period: ArrayLike) -> list[float]:
    """One number stands for a cubic box."""
    array = units.strip("length", "period", period)
    return listed("period", array, 3) if array.ndim else [single("period", array)] * 3


def matrix(rotation: Any) -> list[list[float]]:
    array = unitless("rotation", rotation.as_matrix() if hasattr(rotation, "as_matrix") else rotation)
    if array.shape not in ((3, 3), (9,)):
        raise ValueError(f"rotation must have the shape (3, 3), not {array.shape}")
    return [listed("rotation", row, 3) for row in array.reshape(3, 3)]


def windowed(view: View, window: Window | None, axes: int) -> View:
    if window is None:
        return view
    if not hasattr(window, "__len__") or len(window) != 2:
        raise ValueError(f"window must be a pair of the first cell and the cell counts, not {window}")
    start, cells = wholes("the window's start", window[0], axes), wholes("the window's cells", window[1], axes)
    return view.window([*start, 0, 0][:3], [*cells, 1, 1][:3])
