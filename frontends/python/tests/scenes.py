"""Particles and comparisons for the tests."""

import numpy as np

SQUARE = {"lower": (0, 0), "upper": (1, 1)}
CUBE = {"lower": (0, 0, 0), "upper": (1, 1, 1)}


def cloud(count=200, smallest=0.002, largest=0.2, seed=1):
    """Positions in the unit box, support radii and masses."""
    random = np.random.default_rng(seed)
    support = np.exp(random.uniform(np.log(smallest), np.log(largest), count))
    return random.random((count, 3)), support, random.uniform(1, 2, count)


def assert_near(found, wanted, tolerance):
    """They agree to this fraction of the largest wanted value."""
    found, wanted = np.asarray(found, float), np.asarray(wanted, float)
    assert found.shape == wanted.shape
    assert abs(wanted).max() > 0
    assert abs(found - wanted).max() <= tolerance * abs(wanted).max()


def halved(grid):
    """The means over blocks of two cells along every axis."""
    grid = np.asarray(grid, float)
    blocks = [length for side in grid.shape for length in (side // 2, 2)]
    return grid.reshape(blocks).mean(tuple(range(1, 2 * grid.ndim, 2)))
