"""Views from a point: the whole sky, and a pinhole camera."""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._deposits import Layout, Options, run_deposit
from ._numbers import lengths, number, numbers, whole, wholes
from ._particles import Chunks, Vectors
from ._units import Units
from ._views import Cells, Window, matrix, periods, windowed
from ._wrappers import at_hand

if TYPE_CHECKING:
    from typing_extensions import Unpack


def sky(
    pos: Vectors | Chunks,
    h: ArrayLike | None = None,
    mass: ArrayLike | None = None,
    *,
    nside: int,
    observer: ArrayLike,
    order: str = "ring",
    measure: str = "column",
    shell: ArrayLike = (0, inf),
    period: ArrayLike = (0, 0, 0),
    rotation: ArrayLike | None = None,
    window: tuple[int, int] | None = None,
    **options: Unpack[Options],
) -> Any:
    """Make a HEALPix map of the whole sky, in which every pixel holds the mean over its solid angle.

    Parameters
    ----------
    nside : int
        There are 12 nside^2 pixels. The order "nested" needs a power of two.
    observer : (x, y, z)
        A particle is seen at ``rotation @ (pos - observer)``, with the north pole along z.
    order : "ring" or "nested"
        The numbering of the pixels, as in healpy.
    measure : "column" or "amount"
        The integral along a ray of rho dr, which is per area, or of rho r^2 dr, which is per steradian.
    shell : (near, far)
        The particles whose centres lie at these distances count, whole. A periodic box needs a finite `far`, and
        every copy in the shell counts.
    window : (first pixel, pixel count)
        The part of the sky to make.
    **options
        As in `deposit`. The method is "exact", or "ngp" for particles without h.

    Returns
    -------
    float64 array, ``[field, pixel]``

    Examples
    --------
    >>> import math, sphgrid
    >>> maps = sphgrid.sky([[0, 0, 2]], 0.5, 3.0, nside=16, observer=(0, 0, 0), measure="amount")
    >>> maps.shape, round(4 * math.pi * float(maps.mean()), 5)
    ((1, 3072), 3.0)
    """
    observer, shell, period, rotation = at_hand(observer, shell, period, rotation)

    def layout(units: Units) -> Layout:
        position = lengths(units, "observer", observer, 3)
        view = windowed(_core.View.sky(whole("nside", nside), order, position), window, 1)
        return seen_from(position, units, view, measure, shell, period, rotation)

    return run_deposit(layout, {"pos": pos, "h": h, "mass": mass}, **options)


def camera(
    pos: Vectors | Chunks,
    h: ArrayLike | None = None,
    mass: ArrayLike | None = None,
    *,
    cells: Cells,
    lower: ArrayLike,
    upper: ArrayLike,
    observer: ArrayLike,
    measure: str = "column",
    shell: ArrayLike = (0, inf),
    period: ArrayLike = (0, 0, 0),
    rotation: ArrayLike | None = None,
    window: Window | None = None,
    **options: Unpack[Options],
) -> Any:
    """Make the image of a pinhole camera, in which every pixel holds the mean over its solid angle.

    The camera looks along the view's -z, with x to the right and y up. The point (u, v) of the image sees along the
    ray (u, v, -1), and `lower` and `upper` bound u and v. `camera_towards` works those out from a target and an angle.
    `cells` and `window` are as in `deposit`, and the rest as in `sky`.

    Returns
    -------
    float64 array, ``[field, iy, ix]``

    Examples
    --------
    >>> import sphgrid
    >>> image = sphgrid.camera([[1, -1, -4]], 0.5, 1.0, cells=2, lower=(-1, -1), upper=(1, 1), observer=(0, 0, 0))[0]
    >>> image > 0
    array([[False,  True],
           [False, False]])
    """
    lower, upper, observer, shell, period, rotation = at_hand(lower, upper, observer, shell, period, rotation)

    def layout(units: Units) -> Layout:
        position = lengths(units, "observer", observer, 3)
        bounds = numbers("lower", lower, 2), numbers("upper", upper, 2)
        view = windowed(_core.View.camera(wholes("cells", cells, 2), *bounds, position), window, 2)
        return seen_from(position, units, view, measure, shell, period, rotation)

    return run_deposit(layout, {"pos": pos, "h": h, "mass": mass}, **options)


def camera_towards(cells: Cells, position: ArrayLike, target: ArrayLike, up: ArrayLike, angle: float) -> dict[str, Any]:
    """The arguments of a `camera` with square pixels at `position`, which has `target` in the middle and `up` upwards.

    `angle` is the whole horizontal field of view, in radians and below pi.

    >>> import math, sphgrid
    >>> lens = sphgrid.camera_towards((64, 36), (0, -5, 0), (0, 0, 0), up=(0, 0, 1), angle=math.radians(60))
    >>> sphgrid.camera([[0, 0, 0]], 1.0, 1.0, **lens).shape
    (1, 36, 64)
    """
    units, counts = Units(), wholes("cells", cells, 2)
    points = lengths(units, "position", position, 3), lengths(units, "target", target, 3)
    lower, upper, rotation = _core.camera_towards(
        counts, *points, lengths(Units(), "up", up, 3), number("angle", angle)
    )
    return {
        "cells": counts,
        "lower": lower[:2],
        "upper": upper[:2],
        "observer": position,
        "rotation": np.array(rotation),
    }


def seen_from(
    observer: list[float],
    units: Units,
    view: _core.View,
    measure: str,
    shell: ArrayLike,
    period: ArrayLike,
    rotation: ArrayLike | None,
) -> Layout:
    view = view.measure(measure).shell(*lengths(units, "shell", shell, 2)).periodic(periods(units, period))
    if rotation is not None:
        view = view.rotated(matrix(rotation), observer)
    return view, [("solid angle", -1) if measure == "amount" else ("length", -2)]
