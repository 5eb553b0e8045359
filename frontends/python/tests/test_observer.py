"""Each argument of sky and camera reaches the library."""

import astropy.units as u
import numpy as np
import pynbody
import pytest
import sphgrid
import unyt
from scenes import assert_near, cloud

ORIGIN = (0, 0, 0)


def test_the_two_numberings_of_the_sky():
    # Next to the north pole, in the second quadrant of longitude.
    def lit(order):
        return np.flatnonzero(sphgrid.sky([[-1, 1, 20]], mass=1, nside=2, observer=ORIGIN, order=order, method="ngp"))

    assert (lit("ring").tolist(), lit("nested").tolist()) == ([1], [7])


def test_the_column_from_the_centre_of_a_kernel():
    # Half of the cubic spline's central column, 6 / pi, in every direction.
    found = sphgrid.sky([[1, 2, 3]], 0.5, 1, nside=2, observer=(1, 2, 3), kernel="cubic", support_per_h=2)
    assert_near(found, np.full((1, 48), 3 / np.pi), 1e-4)


def test_a_shell_holds_every_periodic_copy():
    (pos, support, mass), observer = cloud(), np.array([0.2, 0.3, 0.4])
    distance = np.linalg.norm(pos + np.array(list(np.ndindex(5, 5, 5)))[:, None] - 2 - observer, axis=-1)
    inside = ((0.5 <= distance) & (distance < 1.2)).sum(0)
    view = {"nside": 4, "observer": observer, "period": 1, "shell": (0.5, 1.2), "measure": "amount"}
    maps = sphgrid.sky(pos, support, mass, values=[support], threads=2, **view)
    assert_near(4 * np.pi * maps.mean(1), [mass @ inside, mass * support @ inside], 1e-6)
    assert_near(sphgrid.sky(pos, support, mass, window=(50, 30), **view), maps[:1, 50:80], 1e-9)


def test_rotation_is_about_the_observer():
    (pos, support, mass), observer, turn = cloud(), np.array([0.2, 0.3, 0.4]), sphgrid.rotation_towards((1, 2, 3))
    wanted = sphgrid.sky((pos - observer) @ turn.T, support, mass, nside=4, observer=ORIGIN)
    assert_near(sphgrid.sky(pos, support, mass, nside=4, observer=observer, rotation=turn), wanted, 1e-5)


def test_a_distant_camera_sees_the_parallel_projection():
    pos, support, mass = cloud()
    lens = sphgrid.camera_towards((16, 8), (0.5, -1e6, 0.5), (0.5,) * 3, up=(0, 0, 1), angle=1e-6)
    wanted = sphgrid.deposit(pos[:, [0, 2, 1]], support, mass, cells=(16, 8), lower=(0, 0.25), upper=(1, 0.75))
    assert_near(sphgrid.camera(pos, support, mass, **lens), wanted, 2e-4)
    assert_near(sphgrid.camera(pos, support, mass, **lens, window=((3, 1), (5, 4))), wanted[:, 1:5, 3:8], 2e-4)


@pytest.mark.parametrize("given", [unyt.unyt_array, u.Quantity, pynbody.array.SimArray])
def test_units(given):
    particle = given([[0.0, 0, -2]], "km"), given([500.0], "m"), given([3.0], "kg")
    view = {"observer": given([0.0, 0, 100], "m"), "shell": given([2000.0, 2200], "m")}
    amount = sphgrid.sky(*particle, nside=2, measure="amount", **view)
    assert_near(4 * np.pi * np.asarray(amount).mean(), 3, 1e-6)
    image = sphgrid.camera(*particle, cells=2, lower=(-1, -1), upper=(1, 1), **view)
    units = [str(getattr(result, "unit", None) or result.units) for result in (amount, image)]
    assert "sr" in units[0] and "km" not in units[0] and "km" in units[1] and "sr" not in units[1]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"nside": 3, "order": "nested"}, "nside"),
        ({"nside": 2**40}, "nside"),
        ({"order": "nest"}, "choose from ring"),
        ({"measure": "flux"}, "choose from column"),
        ({"observer": (0, 0)}, "observer must have 3"),
        ({"shell": (2, 1)}, "shell"),
        ({"period": 1}, "finite"),
        ({"method": "cic"}, "sky"),
    ],
)
def test_a_refusal_names_its_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        sphgrid.sky([[1, 0, 0]], 0.1, 1, **{"nside": 2, "observer": ORIGIN, **change})
