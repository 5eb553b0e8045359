"""Each argument of deposit reaches the library, with the meaning that its docstring gives."""

import pickle

import numpy as np
import pytest
import sphgrid
from scenes import CUBE, SQUARE, assert_near, cloud, halved
from sphgrid import Chunks, Components, Field


def histogram(pos, weights, *cells):
    """NumPy's density on the unit box, with x last."""
    axes = len(cells)
    return np.histogramdd(pos[:, :axes], cells, [(0, 1)] * axes, weights=weights)[0].T * np.prod(cells)


def test_layout_of_maps_volumes_and_windows():
    pos, _, mass = cloud()
    flat = sphgrid.deposit(pos, mass=mass, method="ngp", cells=(5, 3), **SQUARE)
    assert_near(flat[0], histogram(pos, mass, 5, 3), 1e-12)
    solid = {"mass": mass, "method": "ngp", "output": "volume", "cells": (5, 3, 4), **CUBE}
    assert_near(sphgrid.deposit(pos, **solid)[0], histogram(pos, mass, 5, 3, 4), 1e-12)
    part = sphgrid.deposit(pos, **solid, window=((1, 0, 2), (3, 2, 1)))
    assert_near(part[0], histogram(pos, mass, 5, 3, 4)[2:3, 0:2, 1:4], 1e-12)


def test_a_cell_holds_the_integral_of_the_kernel():
    # A plane at half the support cuts 1/30 of the mass off the cubic spline.
    image = sphgrid.deposit([[0.45, 0.5, 0.5]], 0.05, 1, cells=(2, 1), kernel="cubic", support_per_h=2, **SQUARE)
    assert_near(image / 2, [[[29 / 30, 1 / 30]]], 1e-4)
    slab = {"cells": 1, "lower": (0, 0, 0.55), "upper": (1, 1, 1), "kernel": "cubic"}
    assert_near(sphgrid.deposit([[0.5] * 3], 0.1, 1, depth="clip", **slab), [[[1 / 30]]], 1e-4)
    assert not sphgrid.deposit([[0.5] * 3], 0.1, 1, **slab).any()


@pytest.mark.parametrize(
    ("settings", "peak"),
    [
        ({"kernel": "cubic"}, 6 / np.pi),
        ({"kernel": "wendland-c2", "kernel_dim": 2}, 7 / np.pi),
        ({"kernel": "cubic", "output": "slice"}, 8 / np.pi),
        ({"kernel": "quartic", "output": "slice"}, 5**6 / 512 / np.pi * 0.368),
        ({"kernel": "quintic", "output": "slice"}, 3**7 / 40 / np.pi * 66 / 243),
        ({"kernel": "wendland-c4", "output": "slice"}, 495 / 32 / np.pi),
        ({"kernel": "wendland-c6", "output": "slice"}, 1365 / 64 / np.pi),
        ({"kernel": lambda q: (1 - q * q) ** 4, "kernel_dim": 2}, 5 / np.pi),
    ],
)
def test_kernels_by_their_central_values(settings, peak):
    ends = (0, 0) if "output" in settings else (-1, 1)
    view = {"cells": 1, "lower": (-0.5, -0.5, ends[0]), "upper": (0.5, 0.5, ends[1])}
    assert_near(sphgrid.deposit([[0, 0, 0]], 1, 1, method="centre", **view, **settings), [[[peak]]], 1e-4)


def test_a_kernel_object_is_its_settings():
    kernel = sphgrid.Kernel("cubic", sphgrid.SUPPORT_PER_H["splash-cubic"], tolerance=1e-3)
    wanted = sphgrid.deposit(*cloud(), cells=32, **SQUARE, kernel="cubic", support_per_h=2, tolerance=1e-3)
    assert np.array_equal(
        sphgrid.deposit(*cloud(), cells=32, **SQUARE, kernel=pickle.loads(pickle.dumps(kernel))), wanted
    )
    assert sphgrid.Kernel("cubic").error < kernel.error <= 1e-3


def test_an_exception_in_a_kernel_function_comes_through():
    with pytest.raises(ZeroDivisionError):
        sphgrid.Kernel(lambda q: 1 / 0)


def test_periodic_maps_keep_the_mass_and_agree_between_resolutions():
    pos, support, mass = cloud()
    coarse, fine = (sphgrid.deposit(pos, support, mass, cells=n, period=1, **SQUARE)[0] for n in (16, 32))
    assert_near(halved(fine), coarse, 1e-4)
    assert_near(fine.mean(), mass.sum(), 1e-6)


def test_rotation_is_about_the_centre():
    pos, support, mass = cloud()
    turn, centre = sphgrid.rotation_towards((1, 2, 3), (0, 1, 0)), np.array([0.4, 0.5, 0.6])
    assert_near(turn[2], np.array([1, 2, 3]) / 14**0.5, 1e-15)
    wanted = sphgrid.deposit(centre + (pos - centre) @ turn.T, support, mass, cells=16, **SQUARE)
    assert_near(sphgrid.deposit(pos, support, mass, cells=16, **SQUARE, rotation=turn, centre=centre), wanted, 1e-5)


def test_fields_and_means():
    pos, q, mass = cloud()
    w, rho = q + 1, mass + 2
    fields = [Field(), Field(q, w, rho), Field(q, mass=False), Field(weight=w, mass=False), Field(divisor=rho)]
    maps = sphgrid.deposit(pos, mass=mass, method="ngp", cells=20, **SQUARE, fields=fields)
    for found, amount in zip(maps, [mass, mass * q * w / rho, q, w, mass / rho], strict=True):
        assert_near(found, histogram(pos, amount, 20, 20), 1e-12)
    maps = sphgrid.deposit(pos, mass=mass, method="ngp", cells=20, **SQUARE, values=[7.0])
    assert_near(sphgrid.weighted_mean(maps[1], maps[0], fill=-1), np.where(maps[0] > 0, 7, -1), 1e-12)


LAYOUTS = {
    "reversed": lambda array: array[::-1].copy()[::-1],
    "fortran": np.asfortranarray,
    "single": lambda array: array.astype("f4"),
    "half": lambda array: array.astype("f2"),
    "long": lambda array: array.astype(np.longdouble),
    "swapped": lambda array: array.astype(">f8"),
    "unaligned": lambda array: np.frombuffer(b"." + array.tobytes(), float, offset=1).reshape(array.shape),
    "list": lambda array: array.tolist(),
    **{kind: lambda array, kind=kind: array.astype(kind) for kind in "i1 u1 i2 u2 i4 u4 i8 u8".split()},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_arrays_of_any_type_and_layout(layout):
    random = np.random.default_rng(1)
    arrays = [random.integers(1, 100, shape).astype(float) for shape in ((300, 3), 300, 300)]
    view = {"cells": 8, "lower": (0, 0), "upper": (100, 100)}
    assert np.array_equal(sphgrid.deposit(*map(LAYOUTS[layout], arrays), **view), sphgrid.deposit(*arrays, **view))


def test_components_and_no_particles():
    pos, support, mass = cloud()
    wanted = sphgrid.deposit(pos, support, mass, cells=8, **SQUARE)
    assert np.array_equal(sphgrid.deposit(Components(*pos.T[:2], 0), support, mass, cells=8, **SQUARE), wanted)
    for nothing in ([], np.empty((0, 3))):
        assert np.array_equal(sphgrid.deposit(nothing, [], [], cells=8, **SQUARE), np.zeros((1, 8, 8)))


def test_masked_arrays_and_where_leave_particles_out_of_every_field():
    pos, support, mass = cloud(6)
    heat, hide = mass + 1, lambda *indices: np.isin(np.arange(6), indices)

    def maps(*particles, values, **more):
        return sphgrid.deposit(*particles, cells=8, **SQUARE, values=[values], **more)

    def only(*kept):
        return maps(pos[kept,], support[kept,], mass[kept,], values=heat[kept,])

    masked_pos = np.ma.array(pos, mask=np.outer(hide(0), [False, True, False]))
    masked_heat = np.ma.masked_invalid(np.where(hide(1, 2), np.nan, heat))
    assert_near(maps(pos, support, mass, values=heat, where=hide(3, 4)), only(3, 4), 1e-6)
    assert_near(maps(pos, support, mass, values=masked_heat), only(0, 3, 4, 5), 1e-6)
    report = sphgrid.Report()
    assert_near(maps(masked_pos, support, mass, values=masked_heat, where=~hide(5), report=report), only(3, 4), 1e-6)
    assert (report.deposited, report.masked) == (2, 4)


def test_chunks_may_use_the_same_arrays_again():
    pos, support, mass = cloud(30_000)

    def pieces():
        buffer = np.empty((10_000, 3))
        for part in np.split(np.arange(30_000), 3):
            buffer[:] = pos[part]
            yield {"pos": buffer, "h": support[part], "values": [mass[part]]}

    wanted = sphgrid.deposit(pos, support, 2.0, values=[mass], cells=64, **SQUARE)
    assert_near(sphgrid.deposit(Chunks(pieces()), mass=2.0, cells=64, threads=2, **SQUARE), wanted, 1e-6)


def test_an_exception_among_the_chunks_comes_through():
    def pieces():
        yield {"pos": [[0.5] * 3]}
        raise OSError("the next file is missing")

    with pytest.raises(OSError, match="missing"):
        sphgrid.deposit(Chunks(pieces()), 0.1, 1, cells=4, **SQUARE)


def test_bad_particles_raise_with_their_index_unless_skipped():
    pos, support, mass = cloud(5)
    support[3], report = -1, sphgrid.Report()
    with pytest.raises(ValueError, match="negative h.*1 skipped, the first at index 3"):
        sphgrid.deposit(pos, support, mass, cells=1, period=1, **SQUARE, report=report)
    assert (report.deposited, report.skipped) == (4, 1)
    total = sphgrid.deposit(pos, support, mass, cells=1, period=1, **SQUARE, skip_invalid=True)
    assert_near(total.item(), mass.sum() - mass[3], 1e-6)


def test_back_ends_can_be_named():
    best = sphgrid.backend_in_use()
    maps = {name: sphgrid.deposit(*cloud(), cells=64, **SQUARE, backend=name) for name in ("best", best, "portable")}
    assert np.array_equal(maps["best"], maps[best])
    assert np.array_equal(maps["best"], maps["portable"]) == (best == "portable") or best == "neon"
    assert_near(maps["portable"], maps["best"], 1e-5)
    with pytest.raises(ValueError, match="back end"):
        sphgrid.backend_in_use("avx2" if best == "neon" else "neon")


ONE = {"pos": [[0.5] * 3]}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"pos": np.zeros((3, 2))}, r"pos must have the shape \(n, 3\)"),
        ({"pos": [0.5] * 3}, "pos must have the shape"),
        ({"pos": [[1, 2, 3], [1, 2]]}, "pos is not an array"),
        ({"pos": None}, "pos must hold an array"),
        ({"pos": Components([1, 2], [1], 0)}, "pos.y must be"),
        ({"h": [1, 2]}, r"h must be one number or have the shape \(1,\)"),
        ({"h": None}, "needs the h column"),
        ({"mass": None}, "mass column is required"),
        ({"mass": [1j]}, "real numbers"),
        ({"values": np.ones(1)}, "list of arrays"),
        ({"values": [1] * 32}, "1 to 32 fields"),
        ({"values": [1], "fields": [Field()]}, "not both"),
        ({"fields": []}, "1 to 32 fields"),
        ({"fields": [[1.0]]}, "list of sphgrid.Field"),
        ({"fields": [Field(mass=[2.0])]}, "True or False"),
        ({"where": [0]}, "booleans"),
        ({"cells": (4, 4, 4)}, "2 whole numbers"),
        ({"cells": (4.5, 4)}, "whole number"),
        ({"cells": (-1, 4)}, "whole number"),
        ({"cells": 0}, "cells must lie between"),
        ({"lower": (0,)}, "lower must have 2 or 3 entries"),
        ({"output": "volume"}, "lower must have 3 entries"),
        ({"output": "slice", **CUBE}, "a slice lies at"),
        ({"output": "volume", "depth": "clip", **CUBE}, "only projections clip"),
        ({"output": "map"}, "choose from projection"),
        ({"method": "fast"}, "choose from exact"),
        ({"kernel": "m4"}, "choose from cubic"),
        ({"depth": "center"}, "choose from centre"),
        ({"backend": "gpu"}, "choose from best"),
        ({"kernel": sphgrid.Kernel(), "support_per_h": 2}, "give them to it"),
        ({"kernel_dim": 2**40}, "kernel_dim must be"),
        ({"tolerance": 0}, "tolerance must lie"),
        ({"rotation": np.eye(2)}, r"shape \(3, 3\)"),
        ({"rotation": np.zeros((3, 3))}, "orthonormal"),
        ({"window": ((0, 0), (5, 1))}, "window must"),
        ({"window": 3}, "window must be a pair"),
        ({"threads": 0}, "threads must lie"),
        ({"threads": 10**6}, "threads must lie"),
        ({"pos": Chunks([])}, "no chunks"),
        ({"pos": Chunks([ONE, {**ONE, "masses": 1}])}, "no keys but"),
        ({"pos": Chunks([ONE, {**ONE, "values": [1]}])}, "fields"),
    ],
)
def test_a_refusal_names_its_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        sphgrid.deposit(**{**ONE, "h": 0.1, "mass": 1, "cells": 4, **SQUARE, **change})


def test_the_view_along_z_has_y_up():
    assert np.array_equal(sphgrid.rotation_towards((0, 0, 1)), np.eye(3))
    assert np.array_equal(sphgrid.rotation_towards((0, 0, -2)), np.diag([-1, 1, -1]))
    for slope in (1e-300, 0.999e-9, 1e-9, 1.001e-9):
        assert_near(sphgrid.rotation_towards((slope, 0, 1))[2], [0, 0, 1], 2e-9)
    with pytest.raises(ValueError, match="parallel"):
        sphgrid.rotation_towards((0, 0, 1), up=(0, 0, 1))
