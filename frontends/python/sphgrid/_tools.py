"""Small functions for before and after a deposit."""

from __future__ import annotations

from math import hypot, nan
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._numbers import listed, number
from ._units import Units


def rotation_towards(line_of_sight: ArrayLike, up: ArrayLike | None = None) -> NDArray[np.float64]:
    """The rotation whose z axis is `line_of_sight`, and whose y axis is as close to `up` as it can be.

    On a map drawn with x to the right and y up, z points at the viewer. Neither vector needs unit length, so a disc's
    angular momentum gives its face-on view. By default z is up, or y if the line of sight is along z.

    >>> import sphgrid
    >>> sphgrid.rotation_towards((0, -2, 0)) + 0
    array([[ 1.,  0.,  0.],
           [ 0.,  0.,  1.],
           [ 0., -1.,  0.]])
    """
    towards = listed("line_of_sight", Units().strip("length", "line_of_sight", line_of_sight), 3)
    if up is None:
        # The library refuses an up within this angle of the line of sight.
        up = (0, 1, 0) if hypot(*towards[:2]) <= 1.000001e-9 * abs(towards[2]) else (0, 0, 1)
    return np.array(_core.rotation_towards(towards, listed("up", Units().strip("length", "up", up), 3)))


def weighted_mean(values: ArrayLike, weights: ArrayLike, fill: float = nan) -> Any:
    """The density of w q over that of w: the mean of q weighted by w, and `fill` where there is no weight.

    Make both maps with ``sharp_rim=True``, so that the mean ends where the gas does.

    >>> import sphgrid
    >>> sphgrid.weighted_mean([6.0, 0.0], [2.0, 0.0])
    array([ 3., nan])
    """
    units = Units()
    amounts, hidden = units.strip_masked("values", "values", values)
    divisor, unweighted = units.strip_masked("weights", "weights", weights)
    mean, divisor = np.array(amounts, float, order="C"), np.require(divisor, float, ["C", "A"])
    if mean.shape != divisor.shape:
        raise ValueError(f"values has the shape {mean.shape}, and weights {divisor.shape}")
    _core.weighted_mean(mean, divisor, number("fill", fill))
    for mask in (hidden, unweighted):
        if mask is not None:
            mean[mask] = fill
    unit = units.product([("values", 1), ("weights", -1)])
    return mean if unit is None else unit.on(mean)


def backend_in_use(backend: str = "best") -> str:
    """The instructions that a call with this `backend` uses here: "portable", "avx2", "avx512" or "neon".

    It raises ValueError for one that this processor or this build lacks. Back ends agree within the tolerance, and not
    in every bit, so name one where results must be the same on different machines.

    >>> import sphgrid
    >>> sphgrid.backend_in_use("portable")
    'portable'
    """
    return _core.backend_in_use(backend)
