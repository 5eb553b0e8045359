"""The example's cube agrees with sums over the bundled galaxy's particles."""

import math

import numpy as np
from test_examples import GAS, PARTICLE_MASS, centres, example

ROWS = np.array([[1, 0, 0], [0, 0.5, 0.75**0.5], [0, -(0.75**0.5), 0.5]])


def test_the_cube_has_the_line_profile_and_the_rotation_of_the_particles(tmp_path):
    cube, _ = example("cube", tmp_path)
    velocity, profile = np.loadtxt(tmp_path / "cube_profile.txt").T
    np.testing.assert_allclose(profile, cube.mean(axis=(1, 2)) * 50**2, rtol=1e-8)

    # The particles that lie wholly in view give the least that a channel holds, and those that touch it the most.
    seen, support, receding = GAS["x"] @ ROWS.T, 2.3 * GAS["h"], -0.01 * GAS["v"] @ ROWS[2]
    distance, edges = abs(seen[:, :2]).max(axis=1), np.append(velocity - 5, 320)
    steps = np.linspace(-6, 6, 120_001)
    below = np.interp((edges - receding[:, None]) / (7 * 2**0.5), steps, [math.erf(step) / 2 for step in steps])
    least, most = (PARTICLE_MASS * np.diff(below[distance + sign * support < 25].sum(axis=0)) / 10 for sign in (1, -1))
    slack = 1e-6 * profile.max()
    assert np.all((least - slack <= profile) & (profile <= most + slack))
    assert (most - least).max() < 0.05 * profile.max()

    # The same side recedes as fast.
    right = cube[:, :, centres(256, 25) > 0].sum(axis=(1, 2))
    assert abs(right @ velocity / right.sum() - receding[(seen[:, 0] > 0) & (distance < 25)].mean()) < 1
