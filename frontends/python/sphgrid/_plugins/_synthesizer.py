"""Synthesizer: the columns from point sources through other particles, towards an observer at -z.

Its method `get_los_column_density` first prepares the arguments of a compiled function, and then calls that. Both steps
are replaced, since the first builds the kernel's tables, of 80 MB. h is the support radius.
"""

from __future__ import annotations

import inspect
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from .._particles import Field
from .._probes import columns
from ._hooks import Array, Current, Function, Hook, Options, Patch, Unserved, replace, require_parameters, unserved

TESTED = "1.3"
DISTRIBUTION = "cosmos-synthesizer"

KERNELS: dict[str, Any] = {name: name for name in ("cubic", "quartic", "quintic")}
KERNELS |= {"sph_anarchy": "wendland-c2", "gadget_2": "cubic", "uniform": lambda q: 1.0}

SMOOTHED = "as_points=False, which averages the column over each source's own kernel"


class Found(NamedTuple):
    """The columns, in place of the compiled function's arguments."""

    values: Array


def find(
    options: Options,
    self: Any,
    other_parts: Any,
    attrs: Any,
    kernel: Any,
    mask: Any,
    threshold: float,
    force_loop: Any,
    min_count: int,
    nthreads: int,
    out_dtype: Any,
) -> Found:
    # A subclass may have tables of its own.
    if type(kernel) is not import_module("synthesizer.kernel_functions").Kernel or kernel.name not in KERNELS:
        raise Unserved("a kernel that is not one of its own")
    if self.coordinates is None or other_parts.smoothing_lengths is None:
        raise Unserved("particles without coordinates or smoothing lengths")
    fields = [Field(np.asarray(getattr(other_parts, name)), mass=False) for name in attrs]
    lines = {"run": columns, "start": self._coordinates[mask, :], "direction": (0, 0, -1), "tool_threads": nthreads}
    shape = {"kernel": KERNELS[kernel.name], "support_per_h": threshold}
    values = options.deposit(
        other_parts._coordinates, other_parts._smoothing_lengths, 1.0, fields=fields, **lines, **shape
    )
    # Its threshold widens a kernel without lowering it.
    return Found((values * threshold**2).astype(out_dtype, copy=False))


def hooks(current: Current) -> list[Hook]:
    particles = import_module("synthesizer.particle.particles").Particles

    def preparing(theirs: Function) -> Function:
        require_parameters(theirs, list(inspect.signature(find).parameters.values())[1:])

        def stand_in(*args: Any, **kwargs: Any) -> Any:
            try:
                return (find(current(), *args, **kwargs),)
            except Unserved as cause:
                current().warn(str(cause))
            return theirs(*args, **kwargs)

        return stand_in

    def computing(theirs: Function) -> Function:
        return lambda first, *rest: first.values if isinstance(first, Found) else theirs(first, *rest)

    def from_points() -> list[Patch]:
        compiled = import_module("synthesizer.extensions.column_density")
        return [
            replace(particles, "_prepare_los_args", preparing),
            replace(compiled, "compute_column_density", computing),
        ]

    def from_kernels() -> list[Patch]:
        return [replace(particles, "_prepare_smoothed_los_args", partial(unserved, current, cause=SMOOTHED))]

    return [Hook("line-of-sight columns", from_points, probe), Hook(SMOOTHED, from_kernels)]


def probe(plugged: bool) -> Any:
    """Sources behind a cloud, inside it and in front of it."""
    unyt, particles = import_module("unyt"), import_module("synthesizer.particle")
    at = np.array([[0.1, 0.0, 3.0], [0.0, 0.3, 0.2], [0.2, 0.1, -0.3], [0.0, 0.0, -3.0]]) * unyt.Mpc
    stars = particles.Stars(np.ones(4) * unyt.Msun, np.ones(4) * unyt.Myr, np.full(4, 0.01), coordinates=at)
    cloud = {"coordinates": np.zeros((1, 3)) * unyt.Mpc, "smoothing_lengths": np.ones(1) * unyt.Mpc}
    gas = particles.Gas(np.ones(1) * unyt.Msun, np.full(1, 0.01), dust_to_metal_ratio=0.3, **cloud)
    kernel = import_module("synthesizer.kernel_functions").Kernel(binsize=200, truncated_z_binsize=200)
    return stars.get_los_column_density(gas, "masses", kernel)
