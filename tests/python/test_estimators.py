"""The estimators' Python functions, on sets whose answers are known."""

import itertools

import numpy as np
import pytest
import sphgrid

BOX = {"lower": (0, 0, 0), "upper": (1, 1, 1)}
LATTICE = (np.array(list(itertools.product(range(4), repeat=3))) + 0.5) / 4


def test_distances_and_volumes_of_a_lattice():
    np.testing.assert_allclose(sphgrid.neighbour_distances(LATTICE, 7, period=(1, 1, 1), threads=2), 2**0.5 / 4)
    np.testing.assert_allclose(sphgrid.voronoi_volumes(LATTICE.astype("f4"), **BOX), np.full(64, 1 / 64))
    assert sphgrid.voronoi_volumes(LATTICE).sum() == pytest.approx(0.75**3)


@pytest.mark.parametrize("estimator", ["sph", "acic", "tess", "tess-points"])
def test_each_estimator_keeps_every_field(estimator):
    pos = np.random.default_rng(1).random((300, 3))
    maps = sphgrid.estimate(pos, 2, estimator=estimator, cells=(9, 7), period=(1, 1, 1), values=[pos[:, 0]], **BOX)
    assert maps.shape == (2, 7, 9)
    np.testing.assert_allclose(maps.mean((1, 2)), [600, 2 * pos[:, 0].sum()], rtol=1e-6)


def test_a_zoom_needs_walls_of_its_own():
    zoom = {"estimator": "tess", "cells": (3, 3), "output": "slice", "lower": (0.2, 0.2, 0.5), "upper": (0.7, 0.7, 0.5)}
    with pytest.raises(ValueError, match=r"outside the walls.*particle 0"):
        sphgrid.estimate(LATTICE, 1, **zoom)
    np.testing.assert_allclose(sphgrid.estimate(LATTICE, 1, walls=((0, 0, 0), (1, 1, 1)), **zoom), 64)


def test_bad_input_is_named():
    for k in (0, 64, 1.5):
        with pytest.raises(ValueError, match="neighbours"):
            sphgrid.neighbour_distances(LATTICE, k)
    with pytest.raises(ValueError, match="unknown estimator"):
        sphgrid.estimate(LATTICE, 1, estimator="dtfe", cells=(4, 4), **BOX)
    with pytest.raises(ValueError, match="walls"):
        sphgrid.voronoi_volumes(LATTICE, lower=(0, 0, 0), upper=(1, 1, 0))
    spoilt = np.vstack([LATTICE, [[np.nan, 0, 0]]])
    with pytest.raises(ValueError, match="particle 64"):
        sphgrid.voronoi_volumes(spoilt, **BOX)
    np.testing.assert_allclose(sphgrid.voronoi_volumes(spoilt, skip_invalid=True, **BOX), [1 / 64] * 64 + [np.nan])
