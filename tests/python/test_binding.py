"""The ctypes binding passes arrays and settings through as they are, and turns statuses into errors."""

import numpy as np
import pytest
import sphgrid

MAP = {"cells": (6, 4), "lower": (0, 0, -np.inf), "upper": (1, 1, np.inf)}
POS = np.random.default_rng(1).random((5000, 3))


def histogram(pos, weights):
    return 24 * np.histogram2d(pos[:, 1], pos[:, 0], (4, 6), [(0, 1), (0, 1)], weights=weights)[0]


@pytest.mark.parametrize(
    "layout",
    [np.array, np.asfortranarray, lambda a: a[::-3], lambda a: a.astype("f4"), lambda a: a.astype(">f8")],
    ids=["packed", "by column", "backwards", "f32", "big-endian"],
)
def test_any_array_layout_gives_numpys_histogram(layout):
    pos = layout(POS)
    heat, counts = pos[:, 2], np.arange(len(pos), dtype="i2")
    maps = sphgrid.deposit(pos, None, 2.0, method="ngp", values=(heat, counts), **MAP)
    wanted = [histogram(pos, 2.0 * np.asarray(weights, float)) for weights in (np.ones(len(pos)), heat, counts)]
    np.testing.assert_allclose(maps, wanted, rtol=1e-12)


def test_a_slab_cuts_the_cubic_spline_where_the_closed_form_does():
    view = {"cells": (8, 8), "lower": (0, 0, 0.55), "upper": (1, 1, 9), "depth": "clip"}
    image = sphgrid.deposit([[0.5, 0.5, 0.5]], 0.05, 1, kernel="cubic", support_per_h=2, **view)
    assert image.mean() == pytest.approx(1 / 30, rel=1e-6)


def test_windows_threads_and_back_ends_agree_with_the_plain_call():
    box = {"cells": (12, 10, 8), "lower": (0, 0, 0), "upper": (1, 1, 1), "output": "volume", "period": (1, 1, 1)}
    whole = sphgrid.deposit(POS, 0.1, 1, **box)
    assert whole.shape == (1, 8, 10, 12)
    assert np.array_equal(sphgrid.deposit(POS, 0.1, 1, threads=3, **box), whole)
    np.testing.assert_allclose(sphgrid.deposit(POS, 0.1, 1, backend="portable", **box), whole, rtol=1e-5)
    part = sphgrid.deposit(POS, 0.1, 1, window=((2, 3, 4), (5, 6, 1)), **box)
    np.testing.assert_allclose(part, whole[:, 4:5, 3:9, 2:7], rtol=1e-12)


def test_a_bad_particle_is_named_or_skipped():
    h = np.where(np.arange(len(POS)) == 77, -1.0, 0.0)
    with pytest.raises(ValueError, match="particle 77"):
        sphgrid.deposit(POS, h, 1, **MAP)
    np.testing.assert_allclose(sphgrid.deposit(POS, h, 1, skip_invalid=True, **MAP)[0], histogram(POS, 1.0 + h))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "nearest"}, "unknown method"),
        ({"cells": (6, 4, 2)}, "cells"),
        ({"cells": (-6, 4)}, "cells"),
        ({"tolerance": 0}, "tolerance"),
        ({"kernel_dim": 0}, "kernel_dim"),
        ({"rotation": np.zeros((3, 3))}, "rotation"),
        ({"lower": (0, 0, 0), "upper": (1, 1, 0)}, "lower"),
        ({"values": (np.ones(3),)}, "values"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_settings_name_their_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        sphgrid.deposit(POS, 0.1, 1, **MAP | options)
