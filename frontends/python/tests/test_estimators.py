"""The estimators against brute force and cells whose shapes are known."""

import numpy as np
import pytest
import sphgrid
from scenes import CUBE, assert_near, cloud

LATTICE = (np.array(list(np.ndindex(4, 4, 4))) + 0.5) / 4


@pytest.mark.parametrize(("estimator", "norm"), [("sph", 2), ("acic", np.inf)])
def test_distances_against_brute_force(estimator, norm):
    pos, _, _ = cloud()
    offsets = (pos[:, None] - pos + 0.5) % 1 - 0.5
    wanted = np.sort(np.linalg.norm(offsets, norm, axis=-1))[:, 8]
    assert_near(sphgrid.neighbour_distances(pos, 8, period=1, estimator=estimator, threads=2), wanted, 1e-12)


def test_cells_of_a_lattice():
    assert_near(sphgrid.voronoi_volumes(LATTICE, **CUBE), np.full(64, 1 / 64), 1e-12)
    assert_near(sphgrid.voronoi_radii(LATTICE, period=1), np.full(64, 3**0.5 / 8), 1e-12)
    for estimator in ("tess", "tess-points"):
        grid = sphgrid.estimate(LATTICE, 2, estimator=estimator, cells=8, output="volume", values=[3], **CUBE)
        assert_near(grid, np.multiply.outer([128, 384], np.ones((8, 8, 8))), 1e-9)


@pytest.mark.parametrize(("estimator", "method"), [("sph", "exact"), ("acic", "acic")])
def test_an_estimate_is_a_deposit_at_the_neighbours_distances(estimator, method):
    (pos, _, mass), view = cloud(), {"cells": (12, 10), "period": 1, "kernel": "cubic", **CUBE}
    h = sphgrid.neighbour_distances(pos, 9, period=1, estimator=estimator)
    found = sphgrid.estimate(pos, mass, estimator=estimator, neighbours=9, **view)
    assert_near(found, sphgrid.deposit(pos, h, mass, method=method, **view), 1e-6)


def test_true_volumes_keep_a_cutout_from_filling_the_walls():
    view, report = {"estimator": "tess", "cells": 6, "lower": (-1, -1, -1), "upper": (2, 2, 2)}, sphgrid.Report()
    assert sphgrid.estimate(LATTICE, 1, **view)[0, 0, 0] > 0
    trimmed = sphgrid.estimate(LATTICE, 1, cell_volumes=np.full(64, 1 / 64), report=report, **view)
    assert (trimmed[0, 0, 0], report.trimmed) == (0, 56)
    assert_near(trimmed.mean() * 9, 64, 1e-9)


def test_masked_positions_give_masked_sizes():
    pos = np.ma.array([[0, 0, 0], [1, 0, 0], [4, 0, 0]], mask=[[0, 0, 0], [1, 0, 0], [0, 0, 0]])
    assert sphgrid.neighbour_distances(pos, 1).tolist() == [4, None, 4]


def test_ghosts_and_the_known_box():
    pos, report = [[0, 0, 0], [1, 0, 0], [3, 0, 0]], sphgrid.Report()
    assert sphgrid.neighbour_distances(pos, 1, ghosts=1, known=([-5] * 3, [5] * 3)).tolist() == [1, 1]
    with pytest.raises(ValueError, match="known box"):
        sphgrid.neighbour_distances(pos, 1, ghosts=1, known=([0] * 3, [5] * 3), skip_invalid=True, report=report)
    assert report.uncertain == 2
    assert_near(report.needed, [[-1] * 3, [5] * 3], 1e-6)


def test_particles_outside_the_walls():
    pos, view = [[0.5] * 3, [1.5, 0.5, 0.5]], {"estimator": "tess", "cells": 1, **CUBE}
    with pytest.raises(ValueError, match="outside the walls.*index 1"):
        sphgrid.estimate(pos, 1, **view)
    assert_near(sphgrid.estimate(pos, [2, 5], **view, skip_invalid=True), [[[2]]], 1e-12)
    assert_near(sphgrid.estimate(pos, [2, 5], **view, walls=((0, 0, 0), (2, 1, 1))), [[[2]]], 1e-12)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"estimator": "dtfe"}, "choose from sph"),
        ({"neighbours": 64}, "neighbours must be"),
        ({"estimator": "tess", "max_faces": 0}, "max_faces"),
        ({"ghosts": 65}, "more ghosts"),
        ({"walls": (0, 0, 0)}, "pair of a lower"),
        ({"cell_volumes": 1.0}, "cell_volumes"),
        ({"pos": sphgrid.Chunks([])}, "all particles at once"),
    ],
)
def test_a_refusal_names_its_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        sphgrid.estimate(**{"pos": LATTICE, "mass": 1, "estimator": "sph", "cells": 4, **CUBE, **change})
