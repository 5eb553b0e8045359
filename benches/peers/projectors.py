"""Each projector at its lowest public level, with its inputs converted beforehand so that only the deposit is timed."""

from __future__ import annotations

from collections.abc import Callable
from ctypes import byref, c_uint32
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import meshoid
import numpy as np
import pynbody
import sphgrid
import sphgrid_abi
from abacusnbody.analysis.tsc import tsc_parallel
from sarracen.interpolate import CPUBackend
from sarracen.kernels import CubicSplineKernel
from scenes import CUBIC, FLAT_CUBIC, WENDLAND, Array, Gas, Kernel
from swiftsimio.visualisation.projection_backends import backends
from yt.utilities.lib.pixelization_routines import pixelize_sph_kernel_projection

# Makes the map as [iy, ix].
Render = Callable[[], Array]

# The SPHGRID_BACKEND_* of include/sphgrid.h, widest first. The ctypes example names only "best" and "portable".
VECTOR_BACKENDS = {"AVX-512": 3, "AVX2": 2, "NEON": 4}
sphgrid_abi.BACKENDS.update(VECTOR_BACKENDS)


@dataclass(frozen=True)
class Projector:
    package: str
    variant: str
    kernel: Kernel
    set_up: Callable[[Gas, int], Render]

    @property
    def name(self) -> str:
        return f"{self.package} {self.variant}".strip()


def with_sphgrid(kernel: Kernel, tolerance: float, backend: str, gas: Gas, side: int) -> Render:
    view: dict[str, Any] = {"cells": (side, side), "lower": (0, 0, -np.inf), "upper": (1, 1, np.inf)}
    options: dict[str, Any] = {"kernel": kernel[0], "kernel_dim": kernel[1], "tolerance": tolerance}
    options["backend"] = backend
    return lambda: np.asarray(sphgrid.deposit(gas.position, gas.support, gas.mass, **view, **options)[0])


def with_swiftsimio(backend: str, gas: Gas, side: int) -> Render:
    h = np.float32(gas.support / 1.897367)
    scatter = partial(backends[backend], x=gas.axis(0), y=gas.axis(1), m=np.float32(gas.mass), h=h, res=side)
    return lambda: np.transpose(scatter())


def with_yt(gas: Gas, side: int) -> Render:
    # It projects mass / density * quantity, and takes the support as its smoothing length.
    unit = np.ones(len(gas.mass))
    arrays = [gas.axis(0), gas.axis(1), gas.axis(2), gas.support, gas.mass, unit, unit]

    def render() -> Array:
        buffer = np.zeros((side, side))
        touched = np.zeros(buffer.shape, np.uint8)
        pixelize_sph_kernel_projection(buffer, touched, *arrays, [0, 1, 0, 1, -1e9, 1e9], _check_period=[False] * 3)
        return buffer.transpose()

    return render


def with_pynbody(is_approximate: bool, gas: Gas, side: int) -> Render:
    snapshot = pynbody.new(gas=len(gas.mass))
    snapshot["pos"] = pynbody.array.SimArray(gas.position - 0.5, "kpc")
    snapshot["smooth"] = pynbody.array.SimArray(0.5 * gas.support, "kpc")
    snapshot["mass"] = pynbody.array.SimArray(gas.mass, "Msol")
    snapshot["rho"] = pynbody.array.SimArray(np.ones(len(gas.mass)), "Msol kpc^-3")
    options = {"out_units": "Msol kpc^-2", "approximate_fast": is_approximate, "threaded": False, "denoise": False}
    pipeline = pynbody.sph.renderers.make_render_pipeline(snapshot, width=1.0, resolution=side, **options)
    return lambda: np.asarray(pipeline.render())


@cache
def sarracen_kernel() -> Any:
    """One function for all calls, since each new one is compiled anew."""
    return CubicSplineKernel().get_column_kernel_func(1000)


def with_sarracen(is_exact: bool, gas: Gas, side: int) -> Render:
    particles = {"x": gas.axis(0), "y": gas.axis(1), "weight": gas.mass, "h": 0.5 * gas.support}
    view = {"x_pixels": side, "y_pixels": side, "x_min": 0.0, "x_max": 1.0, "y_min": 0.0, "y_max": 1.0}
    kernel = {"weight_function": sarracen_kernel(), "kernel_radius": 2.0, "exact": is_exact}
    return partial(CPUBackend.interpolate_3d_projection, **particles, **view, **kernel)


def with_meshoid(project: Callable[..., Array], gas: Gas, side: int) -> Render:
    # Its first and last samples lie on the edges of its map, so that map runs between our outermost pixel centres.
    view = {"center": np.full(3, 0.5), "size": 1 - 1 / side, "res": side}
    return lambda: np.transpose(project(gas.mass, gas.position, gas.support, **view, parallel=False))


def tsc_with_sphgrid(gas: Gas, side: int) -> Render:
    """The density in a periodic volume, as [iz, iy, ix]."""
    view: dict[str, Any] = {"cells": (side,) * 3, "lower": (0, 0, 0), "upper": (1, 1, 1), "period": (1, 1, 1)}
    return lambda: np.asarray(sphgrid.deposit(gas.position, None, gas.mass, output="volume", method="tsc", **view)[0])


def tsc_with_abacusutils(gas: Gas, side: int) -> Render:
    # Single precision is what it recommends. Its cells are centred on the multiples of their width.
    position, weights = np.float32(gas.position), np.float32(gas.mass * side**3)
    options = {"weights": weights, "nthread": 1, "wrap": False, "offset": -0.5 / side}
    return lambda: np.transpose(tsc_parallel(position, side, 1.0, **options))


def backends_here() -> list[str]:
    """The vector back ends that this machine has, with the default first, or else the portable one."""
    in_use = sphgrid_abi.library.sphgrid_backend_in_use
    return [name for name, code in VECTOR_BACKENDS.items() if in_use(code, byref(c_uint32())) == 0] or ["portable"]


def ours(label: str, kernel: Kernel) -> list[Projector]:
    """The default tolerance and back end first, since the peers that follow are measured against it."""
    here = backends_here()
    variants = {f"{label}, {backend}": (1e-4, backend) for backend in here}
    variants[f"{label}, {here[0]}, tolerance 1e-2"] = (1e-2, here[0])
    return [
        Projector("sphgrid", name, kernel, partial(with_sphgrid, kernel, *choice)) for name, choice in variants.items()
    ]


PROJECTORS = [
    *ours("Wendland", WENDLAND),
    *(
        Projector("swiftsimio", backend, WENDLAND, partial(with_swiftsimio, backend))
        for backend in ("subsampled", "fast", "nested", "histogram")
    ),
    *ours("cubic", CUBIC),
    Projector("yt", "", CUBIC, with_yt),
    Projector("pynbody", "", CUBIC, partial(with_pynbody, False)),
    Projector("pynbody", "approximate", CUBIC, partial(with_pynbody, True)),
    Projector("sarracen", "", CUBIC, partial(with_sarracen, False)),
    Projector("sarracen", "exact", CUBIC, partial(with_sarracen, True)),
    *ours("2D cubic", FLAT_CUBIC),
    Projector("meshoid", "", FLAT_CUBIC, partial(with_meshoid, meshoid.GridSurfaceDensity)),
    Projector("meshoid", "multigrid", FLAT_CUBIC, partial(with_meshoid, meshoid.GridSurfaceDensityMultigrid)),
]
