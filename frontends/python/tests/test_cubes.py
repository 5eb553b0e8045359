"""Each argument of cube reaches the library."""

import astropy.units as u
import numpy as np
import pytest
import sphgrid
from scenes import CUBE, SQUARE, assert_near, cloud
from scipy.special import ndtr


def test_a_cube_is_the_map_times_the_line():
    particle, view = ([[0.4, 0.6, 0.5]], 0.3, 2.0), {"cells": (8, 6), "values": [3.0], **SQUARE}
    shares = np.diff(ndtr((np.linspace(-10, 30, 11) - 7) / 5)) / 4
    wanted = sphgrid.deposit(*particle, **view)[:, None] * shares[:, None, None]
    assert_near(sphgrid.cube(*particle, 7, 5, channels=(10, -10, 30), **view), wanted, 1e-4)
    part = sphgrid.cube(*particle, 7, 5, channels=(10, -10, 30), window=((1, 2, 3), (4, 3, 2)), **view)
    assert_near(part, wanted[:, 3:5, 2:5, 1:5], 2e-4)


@pytest.mark.parametrize("rotation", [None, sphgrid.rotation_towards((1, 2, 3))])
def test_velocity_and_hubble_flow_are_positive_away_from_the_observer(rotation):
    (pos, support, mass), velocity = cloud(), 100 * cloud(seed=2)[0] - 50
    centre, away = np.array([0.4, 0.5, 0.6]), -(np.eye(3) if rotation is None else rotation)[2]
    view = {"channels": (12, -90, 90), "cells": 8, "rotation": rotation, "centre": centre, **SQUARE}
    wanted = sphgrid.cube(pos, support, mass, (velocity + 70 * (pos - centre)) @ away, 9, **view)
    assert_near(sphgrid.cube(pos, support, mass, velocity=velocity, width=9, hubble_flow=70, **view), wanted, 1e-5)


def test_each_periodic_copy_flows_at_its_own_depth():
    view = {"channels": (3, 0, 30), "cells": 1, "lower": (0, 0, -3), "upper": (1, 1, 0), "period": 1}
    assert_near(sphgrid.cube([[0.5] * 3], 0.1, 10, 0, 0, hubble_flow=10, **view).ravel(), [1, 1, 1], 1e-6)


def test_units_and_chunks():
    speed = u.km / u.s
    pieces = [{"pos": [[0.5, 0.5, -1000]] * u.kpc, "velocity": [[0, 0, -10]] * speed}]
    pieces += [{"pos": [[500, 500, 0]] * u.pc, "velocity": [[0, 0, -20e3]] * u.m / u.s}]
    view = {"channels": (2, 0, 1e5 * u.m / u.s), "cells": 1, "lower": (0, 0), "upper": [1, 1] * u.kpc}
    call = {"pos": sphgrid.Chunks(pieces), "mass": 50 * u.kg, "width": 0, "method": "ngp", **view}
    found = sphgrid.cube(**call, hubble_flow=70 * speed / u.Mpc)
    assert_near(found.to_value(u.kg / u.kpc**2 / speed).ravel(), [1, 1], 1e-9)
    with pytest.raises(ValueError, match="hubble_flow has no unit"):
        sphgrid.cube(**call, hubble_flow=70)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"channels": 4}, "a count, the first edge and the last"),
        ({"channels": (4, 1, 0)}, "channel edges"),
        ({"width": -1}, "line width"),
        ({"width": None}, "needs the width"),
        ({"line": None}, "line or a velocity"),
        ({"velocity": [[0, 0, 1]]}, "not both"),
        ({"line": None, "velocity": [1]}, "velocity must have the shape"),
        ({"hubble_flow": np.nan}, "Hubble flow"),
    ],
)
def test_a_refusal_names_its_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        sphgrid.cube(
            [[0.5] * 3], 0.1, 1, **{"line": 0, "width": 1, "channels": (4, 0, 1), "cells": 2, **CUBE, **change}
        )
