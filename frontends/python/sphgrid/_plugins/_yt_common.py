"""What yt's hooks share."""

from __future__ import annotations

import os
from importlib import import_module
from typing import Any

import numpy as np

from .._run import all_cores
from ._hooks import Array, Unserved

KERNELS = {name: name for name in ("cubic", "quartic", "quintic")}
KERNELS |= {f"wendland{order}": f"wendland-c{order}" for order in (2, 4, 6)}

GRIDS = "yt.data_objects.construction_data_containers"


def kernel_named(name: str) -> str:
    if name not in KERNELS:
        raise Unserved(f"the kernel {name!r}")
    return KERNELS[name]


def tool_threads() -> int:
    """yt's own pixelizers run on OpenMP's threads."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return int(asked) if asked.isdigit() else all_cores()


def small_dataset(positions: Array, h: float) -> Any:
    """Equal particles in the unit box, on which to try an untested version."""
    values: dict[str, Any] = {f"particle_position_{name}": positions[:, axis] for axis, name in enumerate("xyz")}
    values |= {"particle_mass": 2.0, "smoothing_length": h, "density": 3.0}
    fields = {("io", name): np.full(len(positions), value) for name, value in values.items()}
    data = import_module("yt").load_particles(fields)
    data.use_sph_normalization = False
    return data
