"""Sight lines, boxes and points from Python, alone and inside yt and Synthesizer."""

import os
import tempfile

import astropy.units as u
import dask.array as da
import datasets
import h5py
import numpy as np
import pytest
import sphgrid
import yt
from scenes import assert_near, cloud
from sphgrid import HandedBackWarning, _plugins

POS, H, MASS = cloud(300, 0.05, 0.3)
START = np.random.default_rng(2).random((40, 3))
CALLS = {
    "segments": (sphgrid.columns, {"start": START, "end": (0.5, 0.5, 2.0)}),
    "rays": (sphgrid.columns, {"start": START, "direction": START - 0.4}),
    "boxes": (sphgrid.boxes, {"lower": START, "upper": START + 0.2 * START[::-1]}),
    "points": (sphgrid.sample, {"points": START}),
}
each_kind = pytest.mark.parametrize(("call", "probes"), CALLS.values(), ids=CALLS)


def wendland(q):
    return 21 / (2 * np.pi) * np.maximum(1 - q, 0) ** 4 * (1 + 4 * q)


def cubic(q):
    return 16 / np.pi * (np.maximum(1 - q, 0) ** 3 - 4 * np.maximum(0.5 - q, 0) ** 3)


def kernels_at(points, shape=wendland, pos=POS, h=H):
    """Each particle's kernel at each point, as [..., particle]."""
    return shape(np.linalg.norm(points[..., None, :] - pos, axis=-1) / h) / h**3


def along(start, end, count=400):
    return start + (np.arange(count)[:, None] + 0.5) / count * (np.asarray(end) - start)


def test_each_kind_holds_its_integral_of_the_kernels():
    assert_near(sphgrid.sample(POS, H, MASS, points=START)[0], kernels_at(START) @ MASS, 1e-9)
    end = (0.5, 0.5, 2.0)
    wanted = [np.linalg.norm(end - start) * (kernels_at(along(start, end)) @ MASS).mean() for start in START[:8]]
    assert_near(sphgrid.columns(POS, H, MASS, start=START[:8], end=end)[0], wanted, 2e-3)
    assert_near(sphgrid.columns(POS, H, MASS, start=START[:8], direction=end - START[:8])[0], wanted, 2e-3)
    corners = np.array(list(np.ndindex(5, 5, 5)))[:, ::-1] / 5
    volume = sphgrid.deposit(POS, H, MASS, cells=5, lower=(0, 0, 0), upper=(1, 1, 1), output="volume", period=1)
    assert_near(sphgrid.boxes(POS, H, MASS, lower=corners, upper=corners + 0.2, period=1), volume.reshape(1, -1), 1e-4)


@each_kind
def test_the_options_are_those_of_a_map(call, probes):
    whole, steps, report = call(POS, H, MASS, **probes, values=[H]), [], sphgrid.Report()
    assert whole.shape == (2, 40)
    assert np.array_equal(call(POS, H, MASS, **probes, values=[H], threads=3, progress=steps.append), whole)
    assert sum(steps) == 300
    assert_near(call(POS, H / 2, MASS * H, **probes, support_per_h=2, backend="portable")[0], whole[1], 1e-5)
    halves = [call(POS, H, MASS, **probes, where=half, report=report) for half in (H < 0.1, H >= 0.1)]
    assert_near(sum(halves), whole[:1], 1e-13)
    assert report.masked == (H < 0.1).sum()
    pieces = ({"pos": POS[part], "h": H[part], "mass": MASS[part]} for part in np.array_split(np.arange(300), 7))
    assert_near(call(sphgrid.Chunks(pieces), None, None, **probes), whole[:1], 1e-13)
    assert_near(call(da.from_array(POS, chunks=(110, 3)), H, MASS, **probes), whole[:1], 1e-13)


@each_kind
def test_units_are_converted_and_given_to_the_result(call, probes):
    in_parsecs = {name: 1000 * np.asarray(vector) * u.pc for name, vector in probes.items()}
    found = call(POS * u.kpc, H * u.kpc, MASS * u.Msun, **in_parsecs)
    assert found.unit == u.Msun / u.kpc ** (2 if call is sphgrid.columns else 3)
    assert_near(found.value, call(POS, H, MASS, **probes), 1e-6)


def test_any_number_of_probes_of_any_type():
    assert sphgrid.sample(POS, H, MASS, points=[]).shape == (1, 0)
    assert sphgrid.columns(POS, H, MASS, start=np.zeros((0, 3)), direction=(0, 0, 1)).shape == (1, 0)
    one = sphgrid.sample(POS, H, MASS, points=(1, 0, 1))
    assert one.shape == (1, 1)
    for kind in ("i1", "f2", ">f8"):
        assert np.array_equal(sphgrid.sample(POS, H, MASS, points=np.array([[1, 0, 1]], kind)), one)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": START}, "either the end or the direction"),
        ({"start": START, "end": START, "direction": START}, "either the end or the direction"),
        ({"start": START[:, :2], "end": START}, r"start must be one vector or have the shape \(n, 3\)"),
        ({"start": START, "end": START[1:]}, "start has 40 vectors but end has 39"),
        ({"start": np.where(np.arange(40)[:, None] == 17, np.nan, START), "end": START}, "probe 17 .* must be finite"),
        ({"start": START, "direction": (0, 0, 1), "period": 1}, "probe 0 .* never ends"),
        ({"start": np.ma.masked_less(START, 0.1), "end": START}, "masked"),
        ({"start": START, "end": START, "tolerance": 1e-6}, "out of reach"),
        ({"start": START, "end": START, "method": "ngp"}, "probes take only exact"),
    ],
)
def test_bad_lines_are_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        sphgrid.columns(POS, H, MASS, **arguments)


@pytest.fixture(scope="module")
def in_yt():
    """Every kernel lies inside the box."""
    return datasets.in_yt(datasets.Gas(POS + 0.5, H, MASS, 1 / MASS, 10 * H, 2.0))


def test_yts_octree_keeps_the_mass(in_yt):
    def leaves(field, is_normalised):
        in_yt.use_sph_normalization = is_normalised
        octree = in_yt.octree(n_ref=16)
        volumes = octree["index", "sizes"].d.prod(axis=1)[~octree["index", "refined"].astype(bool)]
        return octree["io", field].d, volumes

    theirs, volumes = leaves("density", False)
    with sphgrid.plug_into("yt"):
        ours, heat = leaves("density", False)[0], leaves("temperature", True)[0]
    assert ours @ volumes == pytest.approx(MASS.sum(), rel=1e-5)
    assert theirs @ volumes != pytest.approx(MASS.sum(), rel=1e-3)
    assert (heat > 0).any() and (10 * H.min() <= heat[heat > 0]).all() and (heat <= 10 * H.max()).all()


def test_yts_rays_are_cut_at_their_ends(tmp_path):
    """Its rays know kernels only in snapshots that it reads from files. This one is Gadget's."""
    counts = [300, 0, 0, 0, 0, 0]
    header = {"NumPart_ThisFile": counts, "NumPart_Total": counts, "MassTable": [0.0] * 6, "NumFilesPerSnapshot": 1}
    header |= {"BoxSize": 2.0, "Time": 0.0, "Redshift": 0.0, "Omega0": 0.0, "OmegaLambda": 0.0, "HubbleParam": 1.0}
    arrays = {"Coordinates": POS + 0.5, "SmoothingLength": H, "Masses": MASS, "Density": 1 / MASS}
    with h5py.File(tmp_path / "gas.hdf5", "w") as file:
        file.create_group("Header").attrs.update(header)
        file.create_group("PartType0").update(arrays)
    snapshot = yt.load(tmp_path / "gas.hdf5")
    start, end = np.array([0.9, 1.0, 1.1]), np.array([1.2, 0.8, 1.0])

    def column():
        ray = snapshot.ray(start, end)
        return (ray["dts"] * ray["PartType0", "Density"]).sum()

    theirs, wanted = column(), (kernels_at(along(start, end), cubic, POS + 0.5) @ MASS).mean()
    with sphgrid.plug_into("yt"):
        ours = column()
    assert ours.units == theirs.units
    assert float(ours) == pytest.approx(wanted, rel=1e-4)
    assert float(theirs) > 1.1 * wanted


@pytest.fixture(scope="module")
def in_synthesizer():
    """A function that gives its columns, for a kernel's name and its other arguments."""
    os.environ.setdefault("SYNTHESIZER_DIR", tempfile.mkdtemp())
    from synthesizer.kernel_functions import Kernel
    from synthesizer.particle import Gas, Stars
    from unyt import Mpc, Msun, Myr

    one = np.ones(40)
    stars = Stars(one * Msun, one * Myr, 0.01 * one, coordinates=START * Mpc, smoothing_lengths=0.05 * one * Mpc)
    gas = Gas(MASS * Msun, 0.1 * H, coordinates=POS * Mpc, smoothing_lengths=H * Mpc, dust_to_metal_ratio=0.3)

    def find(name, **arguments):
        sizes = {f"overlap_{axis}_binsize": 3 for axis in ("q", "u", "eta")}
        kernel = Kernel(name, binsize=600, truncated_z_binsize=600, overlap_build_ndim=3, **sizes)
        return stars.get_los_column_density(gas, ["masses", "dust_masses"], kernel, **arguments)

    return find


@pytest.mark.parametrize("name", ["sph_anarchy", "gadget_2", "cubic", "quartic", "quintic", "uniform"])
def test_synthesizers_columns_are_its_own(in_synthesizer, name):
    for arguments in ({}, {"mask": START[:, 0] < 0.5, "threshold": 1.5, "out_dtype": np.float32, "nthreads": 2}):
        theirs = in_synthesizer(name, **arguments)
        with sphgrid.plug_into("synthesizer"):
            ours = in_synthesizer(name, **arguments)
        for found, wanted in zip(ours, theirs, strict=True):
            assert (found.units, found.dtype) == (wanted.units, wanted.dtype) and not np.array_equal(found, wanted)
            assert_near(found, wanted, 1e-2 if name == "uniform" else 1e-4)


def test_synthesizers_smoothed_sources_are_handed_back(in_synthesizer):
    theirs = in_synthesizer("cubic", as_points=False)
    with sphgrid.plug_into("synthesizer"), pytest.warns(HandedBackWarning, match="as_points"):
        assert np.array_equal(in_synthesizer("cubic", as_points=False), theirs)


def test_an_untested_synthesizer_is_tried_first(in_synthesizer, monkeypatch):
    monkeypatch.setattr(_plugins, "version_of", lambda tool: "99.0")
    sphgrid.plug_into("synthesizer").undo()
    monkeypatch.setitem(_plugins._synthesizer.KERNELS, "sph_anarchy", "wendland-c6")
    with pytest.raises(RuntimeError, match="hooks have changed"):
        sphgrid.plug_into("synthesizer")
