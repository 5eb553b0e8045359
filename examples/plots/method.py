"""The figure of docs/methods.md: what each route draws, and its error against quadrature."""

from __future__ import annotations

from typing import Any

import numpy as np
import sphgrid
from matplotlib.colors import LogNorm
from matplotlib.patches import Circle
from page import Array, panels, save_figure, show_map

TOLERANCES = (1e-2, 1e-4, 1e-6)
PLACEMENTS = 6
# The column density is tabulated at this many radii, so that interpolating it is good to 1e-9.
RADII = np.linspace(0, 1, 100_001)


def column_density() -> Array:
    """Wendland C2 along the line of sight at each of RADII, for a support radius of 1."""
    nodes, weights = np.polynomial.legendre.leggauss(64)
    depth = np.sqrt(1 - RADII**2)
    q = np.hypot(RADII[:, None], depth[:, None] * (nodes + 1) / 2)
    return np.asarray(21 / (2 * np.pi) * depth * (((1 - q) ** 4 * (1 + 4 * q)) @ weights))


COLUMN = column_density()


def by_quadrature(centre: Array, support: float, side: int) -> Array:
    """Each pixel's share of the mass, with at least 200 Gauss nodes to the support radius."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    parts = int(np.ceil(50 / support))
    along = ((np.arange(side * parts)[:, None] + (nodes + 1) / 2) / parts).ravel()
    values = np.interp(np.hypot(along - centre[0], along[:, None] - centre[1]) / support, RADII, COLUMN)
    weight = np.tile(weights, parts) / (2 * parts * support)
    return np.asarray(np.einsum("yaxb,a,b->yx", values.reshape(side, len(weight), side, -1), weight, weight))


def drawn(centre: Array, support: float, side: int, tolerance: float = 1e-4) -> Array:
    view: dict[str, Any] = {"cells": (side, side), "lower": (0, 0, -1), "upper": (side, side, 1)}
    return np.asarray(sphgrid.deposit([[*centre, 0]], [support], [1], tolerance=tolerance, **view)[0])


def worst_errors(support: float, random: np.random.Generator) -> Array:
    """For each tolerance: the largest error of any cell, over the largest cell."""
    side, worst = 2 * int(support) + 3, np.zeros(len(TOLERANCES))
    for centre in side // 2 + random.random((PLACEMENTS, 2)):
        truth = by_quadrature(centre, support, side)
        errors = [np.abs(drawn(centre, support, side, tolerance) - truth).max() for tolerance in TOLERANCES]
        worst = np.maximum(worst, np.array(errors) / truth.max())
    return worst


def show_footprint(axes: Any, title: str, support: float, side: int, cell: int) -> Any:
    """Draws one particle's weights under the edges of the cells on which it is weighed."""
    centre = side / 2 + np.array([0.15, -0.1])
    weights = drawn(centre, support, side)
    picture = show_map(axes, weights / weights.max(), norm=LogNorm(1e-4, 1), extent=(0, side, 0, side))
    edges = np.arange(0, side + 1, cell)
    axes.hlines(edges, 0, side, color="0.75", linewidth=0.3)
    axes.vlines(edges, 0, side, color="0.75", linewidth=0.3)
    axes.add_patch(Circle((centre[0], centre[1]), support, fill=False, color="crimson"))
    axes.set_title(title)
    return picture


def main() -> None:
    figure, (*maps, graph) = panels(1, 4, 11.5, 2.8, width_ratios=[1, 1, 1, 1.7])
    show_footprint(maps[0], "dot: H = 0.5 pixels", 0.5, 4, 1)
    show_footprint(maps[1], "separable: H = 4", 4, 10, 1)
    picture = show_footprint(maps[2], "round: H = 56, in cells of 4", 56, 128, 4)
    figure.colorbar(picture, ax=maps, label="weight over the largest", shrink=0.9)

    supports, random = np.geomspace(0.2, 200, 60), np.random.default_rng(1)
    errors = np.array([worst_errors(support, random) for support in supports])
    for tolerance, error in zip(TOLERANCES, errors.T, strict=True):
        (line,) = graph.loglog(supports, error, ".-", markersize=3, linewidth=0.8)
        graph.axhline(tolerance, color=line.get_color(), linestyle="--", linewidth=0.8)
    graph.set(xlabel="H in pixels", ylabel="worst error", ylim=(1e-9, 3e-2), title="three tolerances, dashed")
    save_figure(figure, "method")


if __name__ == "__main__":
    main()
