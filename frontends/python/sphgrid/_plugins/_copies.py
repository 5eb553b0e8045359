"""A tool's own periodic copies of its particles.

No tool fills space with copies, as `period` would: each tries a few shifts, by a rule of its own.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._particles import Components, mapped

# Along one axis: each shift other than zero, and the particles that the tool gives it to, or True for all.
Shifts: TypeAlias = Sequence[tuple[float, NDArray[np.bool_] | bool]]


def shifts_in_view(x: Any, support: Any, lower: float, upper: float, shifts: Shifts) -> Shifts:
    """The same shifts, each for those of its particles whose kernels then reach the range."""
    below, above = np.subtract(x, support, dtype=float), np.add(x, support, dtype=float)
    reaching = ((shift, (above >= lower - shift) & (below <= upper - shift) & given) for shift, given in shifts)
    return [(shift, chosen) for shift, chosen in reaching if chosen.any()]


def copies(particles: dict[str, Any], shifts: Sequence[Shifts], view: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The particles as they are, and then a chunk for each combination of shifts along the axes."""
    yield particles
    pos, support = particles["pos"], np.multiply(particles["h"], view.get("support_per_h", 1.0))
    axes: list[Shifts] = [[(0.0, True)] for _ in range(3)]
    for axis, (x, given) in enumerate(zip((pos.x, pos.y, pos.z), shifts, strict=False)):
        if given:
            axes[axis] = [*axes[axis], *shifts_in_view(x, support, view["lower"][axis], view["upper"][axis], given)]
    for (dx, in_x), (dy, in_y), (dz, in_z) in product(*axes):
        if (dx or dy or dz) and len(chosen := np.flatnonzero(in_x & in_y & in_z)):
            yield shifted(particles, chosen, (dx, dy, dz))


def shifted(particles: dict[str, Any], chosen: NDArray[np.intp], shift: Sequence[float]) -> dict[str, Any]:
    copy = mapped(particles, lambda _, values: np.asarray(values)[chosen] if np.ndim(values) else values)
    pos = copy["pos"]
    moved = (np.add(x, step, dtype=float) for x, step in zip((pos.x, pos.y, pos.z), shift, strict=True))
    return {**copy, "pos": Components(*moved)}
