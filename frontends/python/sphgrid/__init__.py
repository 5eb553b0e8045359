"""Maps and volumes from particles, in which every pixel is the integral over the pixel.

>>> import sphgrid
>>> maps = sphgrid.deposit([[0.5, 0.5, 0.5]], 0.2, 3.0, cells=(64, 64), lower=(0, 0), upper=(1, 1))
>>> maps.shape, round(float(maps.mean()), 5)
((1, 64, 64), 3.0)

`deposit` takes particles with smoothing lengths, and `estimate` those without. `sky` and `camera` look from a point,
and `cube` adds channels. `columns`, `boxes` and `sample` need no grid. `plug_into` puts sphgrid behind the calls of yt,
swiftsimio, pynbody, Sarracen or Synthesizer.
"""

from . import _core
from ._cubes import cube
from ._deposits import deposit
from ._estimators import estimate, neighbour_distances, voronoi_radii, voronoi_volumes
from ._kernels import SUPPORT_PER_H, Kernel
from ._observer import camera, camera_towards, sky
from ._particles import Chunks, Components, Field
from ._plugins import HandedBackWarning, Plug, plug_into
from ._probes import boxes, columns, sample
from ._run import Report
from ._tools import backend_in_use, rotation_towards, weighted_mean

__version__: str = _core.VERSION

__all__ = [
    "SUPPORT_PER_H",
    "Chunks",
    "Components",
    "Field",
    "HandedBackWarning",
    "Kernel",
    "Plug",
    "Report",
    "backend_in_use",
    "boxes",
    "camera",
    "camera_towards",
    "columns",
    "cube",
    "deposit",
    "estimate",
    "neighbour_distances",
    "plug_into",
    "rotation_towards",
    "sample",
    "sky",
    "voronoi_radii",
    "voronoi_volumes",
    "weighted_mean",
]
