"""Small functions for before and after a deposit."""

from __future__ import annotations

from math import nan
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._numbers import listed, number
from ._units import Units


def rotation_towards(line_of_sight: ArrayLike, up: ArrayLike = (0, 0, 1)) -> NDArray[np.float64]:
    """The rotation whose z axis is `line_of_sight`, and whose y axis is as close to `up` as it can be.

    On a map drawn with x to the right and y up, z points at the viewer. Neither vector needs unit length, so a disc's
    angular momentum gives its face-on view.

    >>> import sphgrid
    >>> sphgrid.rotation_towards((0, -2, 0)) + 0
    array([[ 1.,  0.,  0.],
           [ 0.,  0.,  1.],
           [ 0., -1.,  0.]])
    """
    named = {"line_of_sight": line_of_sight, "up": up}
    towards, upward = (listed(name, Units().strip(name, name, vector), 3) for name, vector in named.items())
    return np.array(_core.rotation_towards(towards, upward))


def weighted_mean(values: ArrayLike, weights: ArrayLike, fill: float = nan) -> Any:
    """The density of w q over that of w: the mean of q weighted by w, and `fill` where there is no weight.

    >>> import sphgrid
    >>> sphgrid.weighted_mean([6.0, 0.0], [2.0, 0.0])
    array([ 3., nan])
    """
    units = Units()
    mean = np.array(units.strip("values", "values", values), float, order="C")
    divisor = np.require(units.strip("weights", "weights", weights), float, ["C", "A"])
    if mean.shape != divisor.shape:
        raise ValueError(f"values has the shape {mean.shape}, and weights {divisor.shape}")
    _core.weighted_mean(mean, divisor, number("fill", fill))
    if np.ma.is_masked(values) or np.ma.is_masked(weights):
        mean[np.ma.getmask(values) | np.ma.getmask(weights)] = fill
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
