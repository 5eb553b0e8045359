"""The particles of the benchmark, and their true column density. Every view is the unit square."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

Array = NDArray[np.float64]

# The peers' own kernels, as sphgrid's name and dimension.
CUBIC, FLAT_CUBIC, WENDLAND = ("cubic", 3), ("cubic", 2), ("wendland-c2", 2)
Kernel = tuple[str, int]


@dataclass(frozen=True)
class Gas:
    position: Array
    support: Array
    mass: Array

    def thinned(self, step: int) -> Gas:
        return Gas(*(np.ascontiguousarray(values[::step]) for values in (self.position, self.support, self.mass)))

    def axis(self, index: int) -> Array:
        return np.ascontiguousarray(self.position[:, index])


def galaxy() -> Gas:
    """The middle 51.2 kpc of the bundled galaxy, face on."""
    record = np.dtype([("position", "<f4", 3), ("h", "<f4"), ("velocity", "<i2", 3)])
    gas = np.fromfile(Path(__file__).resolve().parents[2] / "data/galaxy.bin", record, offset=16)
    return Gas(gas["position"].astype(float) / 51.2 + 0.5, gas["h"].astype(float) * 1.936492 / 51.2, np.ones(len(gas)))


def fine_grained(count: int, side: int) -> Gas:
    """A large run's map: supports of 0.05 to 0.7 pixels, stored in strips as a simulation's cells would be."""
    random = np.random.default_rng(1)
    position = random.random((count, 3))
    order = np.lexsort(np.floor(16 * position).T)
    return Gas(position[order], np.exp(random.uniform(np.log(0.05), np.log(0.7), count)) / side, np.ones(count))


def clustered_box(count: int, random: np.random.Generator) -> Gas:
    """A periodic box in which 55% of the particles are in isothermal haloes, at 200 times the mean density."""
    # Halo masses fall as 1 / rank, as they roughly do in a cosmological box.
    weights = 1 / np.arange(1, 301)
    members = random.multinomial(int(0.55 * count), weights / weights.sum())
    halo_radii = np.repeat(np.cbrt(members / count / 200 / (4 / 3 * np.pi)), members)
    directions = random.normal(size=(len(halo_radii), 3))
    offsets = directions * (halo_radii * random.random(len(halo_radii)) / np.linalg.norm(directions, axis=1))[:, None]
    in_haloes = np.repeat(random.random((len(members), 3)), members, axis=0) + offsets
    position = np.vstack([in_haloes % 1, random.random((count - len(in_haloes), 3))])
    position = position[np.lexsort(np.floor(8 * position).T)]
    # SWIFT's Wendland C2 kernel holds 57 neighbours.
    support = KDTree(position, boxsize=1).query(position, [58])[0][:, 0]
    return Gas(position, support, np.ones(count))


def production() -> Gas:
    """A node's share of a large run: 4.1 million clustered particles, stored cell by cell, from 64 shifted boxes."""
    random = np.random.default_rng(3)
    small = clustered_box(64_000, random)
    shifted = (small.position[:, random.permutation(3)] + random.integers(0, 8, 3) / 8 for _ in range(64))
    position = np.vstack([(part % 1 + corner) / 4 for part, corner in zip(shifted, np.ndindex(4, 4, 4), strict=True)])
    return Gas(position, np.tile(small.support / 4, 64), np.ones(len(position)))


def column_profile(kernel: Kernel) -> Array:
    """The column density of a kernel of unit mass and support, at even steps from its centre to its edge."""
    radius = np.linspace(0, 1, 8193)
    if kernel == WENDLAND:
        return np.asarray(7 / np.pi * (1 - radius) ** 4 * (1 + 4 * radius))
    if kernel == FLAT_CUBIC:
        return np.asarray(80 / (7 * np.pi) * ((1 - radius) ** 3 - 4 * np.maximum(0.5 - radius, 0) ** 3))
    nodes, weights = np.polynomial.legendre.leggauss(200)
    depth = np.sqrt(1 - radius**2)
    q = np.minimum(np.hypot(radius[:, None], depth[:, None] * (nodes + 1) / 2), 1)
    return np.asarray(16 / np.pi * ((1 - q) ** 3 - 4 * np.maximum(0.5 - q, 0) ** 3) @ weights * depth)


def rectangle_mass(profile: Array, left: float, right: float, bottom: float, top: float) -> float:
    """The mass in a rectangle given in support radii, by two-point Gauss panels of at most 1/24 of a radius."""
    left, right, bottom, top = max(left, -1.0), min(right, 1.0), max(bottom, -1.0), min(top, 1.0)
    nx, ny = int(24 * (right - left)) + 1, int(24 * (top - bottom)) + 1
    total = 0.0
    for j in range(2 * ny):
        y = bottom + (top - bottom) * (j // 2 + 0.5 + (j % 2 - 0.5) / 3**0.5) / ny
        for i in range(2 * nx):
            x = left + (right - left) * (i // 2 + 0.5 + (i % 2 - 0.5) / 3**0.5) / nx
            place = np.sqrt(x * x + y * y) * (len(profile) - 1)
            if place < len(profile) - 1:
                step = int(place)
                total += profile[step] + (place - step) * (profile[step + 1] - profile[step])
    return total * (right - left) * (top - bottom) / (4 * nx * ny)


compiled_mass: Any = numba.njit(rectangle_mass)


def pixel_masses(profile: Array, centres: Array, radii: Array, masses: Array, chosen: NDArray[np.int64]) -> Array:
    """The mass in each pixel whose row and column are both chosen. Lengths are in pixels."""
    result = np.zeros((len(chosen), len(chosen)))
    for particle in range(len(radii)):
        x, y, radius = centres[particle, 0], centres[particle, 1], radii[particle]
        columns = range(np.searchsorted(chosen, x - radius - 1), np.searchsorted(chosen, x + radius))
        for j in range(np.searchsorted(chosen, y - radius - 1), np.searchsorted(chosen, y + radius)):
            for i in columns:
                left, bottom = (chosen[i] - x) / radius, (chosen[j] - y) / radius
                share = compiled_mass(profile, left, left + 1 / radius, bottom, bottom + 1 / radius)
                result[j, i] += masses[particle] * share
    return result


compiled_masses: Any = numba.njit(pixel_masses)


class Reference:
    """The true density in 100 x 100 pixels chosen at random, away from the border of the map."""

    def __init__(self, gas: Gas, side: int, kernel: Kernel) -> None:
        inner = np.arange(side // 20, side - side // 20)
        self.chosen = np.sort(np.random.default_rng(2).choice(inner, 100, replace=False))
        arguments = (column_profile(kernel), gas.position * side, gas.support * side, gas.mass, self.chosen)
        self.density = compiled_masses(*arguments) * side**2

    def error(self, image: Array) -> float:
        """The 99th percentile of the relative error in per cent, of pixels with a thousandth of the median or more."""
        filled = self.density > 1e-3 * np.median(self.density)
        found = np.asarray(image)[np.ix_(self.chosen, self.chosen)]
        return float(100 * np.percentile(np.abs(found[filled] / self.density[filled] - 1), 99))
