"""Small snapshots in the styles of SWIFT and Gadget, and a way to run snapshot_map on them."""

import h5py
import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss
from tools import BUILD, run

BOX = 10.0
PROGRAM = BUILD / "snapshot_map"
SWIFT_C2 = {"Kernel function": np.bytes_("Wendland C2"), "Kernel gamma": [1.936492]}


def gas(count=300, seed=1):
    """Particles all over the box, so that many cross its faces."""
    random = np.random.default_rng(seed)
    return {
        "Coordinates": random.uniform(0, BOX, (count, 3)),
        "Masses": random.uniform(1, 2, count).astype("f4"),
        "SmoothingLengths": random.uniform(0.05, 1, count).astype("f4"),
        "Velocities": random.normal(0, 1, (count, 3)).astype("f4"),
        "Densities": random.uniform(1, 2, count).astype("f4"),
    }


def one_particle():
    return {"Coordinates": [[5.0, 5.0, 5.0]], "Masses": [3.0], "SmoothingLengths": [1.5]}


def lattice(*counts):
    """The centres of unit cubes."""
    return np.array(list(np.ndindex(*counts))) + 0.5


def write(path, datasets, *, kind=0, header=None, periodic=True, **groups):
    """Write one file. `groups` maps the names of further groups to their attributes."""
    counts = np.zeros(6, "u4")
    counts[kind] = len(next(iter(datasets.values()), []))
    groups["Header"] = {"BoxSize": BOX, "NumPart_ThisFile": counts, "NumPart_Total": counts} | (header or {})
    if periodic is not None:
        groups.setdefault("Parameters", {})["InitialConditions:periodic"] = np.bytes_(str(int(periodic)))
    with h5py.File(path, "w") as file:
        for name, attributes in groups.items():
            file.create_group(name).attrs.update(attributes)
        for name, values in datasets.items():
            file[f"PartType{kind}/{name}"] = values
    return path


def write_pieces(stem, datasets, ends):
    """Write a set of files that split the particles at `ends`. An empty piece has no group, as in Gadget."""
    header = {"NumFilesPerSnapshot": len(ends), "NumPart_Total": [ends[-1], 0, 0, 0, 0, 0]}
    for number, (start, end) in enumerate(zip([0, *ends], ends, strict=False)):
        part = {name: values[start:end] for name, values in datasets.items() if end > start}
        write(f"{stem}.{number}.hdf5", part, header=header)


def snapshot_map(path, *flags, status=0):
    """Return the map of a snapshot, 32 cells wide unless the flags say otherwise, and all that was printed."""
    prefix = path.parent / "map"
    result = run(PROGRAM, path, "--output", prefix, "--cells", 32, *flags, status=status)
    return np.load(f"{prefix}.npy"), result.stdout + result.stderr


def refusal(path, *flags, status=1):
    """Return the message of a run that must fail and leave no file behind."""
    before = set(path.parent.iterdir())
    result = run(PROGRAM, path, "--output", path.parent / "refused", *flags, status=status)
    assert set(path.parent.iterdir()) == before
    return result.stderr


def assert_same_map(found, expected, tolerance=1e-6):
    assert found.shape == expected.shape
    assert np.abs(found - expected).max() <= tolerance * np.abs(expected).max()


def bracket(q, knot, power):
    return np.maximum(knot - q, 0) ** power


SHAPES = {
    "cubic": lambda q: bracket(q, 1, 3) - 4 * bracket(q, 1 / 2, 3),
    "quartic": lambda q: bracket(q, 1, 4) - 5 * bracket(q, 3 / 5, 4) + 10 * bracket(q, 1 / 5, 4),
    "quintic": lambda q: bracket(q, 1, 5) - 6 * bracket(q, 2 / 3, 5) + 15 * bracket(q, 1 / 3, 5),
    "c2": lambda q: (1 - q) ** 4 * (1 + 4 * q),
    "c4": lambda q: (1 - q) ** 6 * (1 + 6 * q + 35 / 3 * q**2),
    "c6": lambda q: (1 - q) ** 8 * (1 + 8 * q + 25 * q**2 + 32 * q**3),
}


def variance_along_an_axis(shape, dimensions):
    nodes, weights = leggauss(200)
    q = (nodes + 1) / 2
    shells = weights * SHAPES[shape](q) * q ** (dimensions - 1)
    return (shells * q**2).sum() / shells.sum() / dimensions


def assert_kernel(image, shape, support, dimensions):
    """Check the mass and the width of one_particle, on a map of the box that is 100 cells wide."""
    pixel = BOX / 100
    x = (np.arange(100) + 0.5) * pixel - 5
    # Binning adds pixel^2 / 12 to a smooth profile's variance.
    variance = (image.sum(axis=0) * x**2).sum() / image.sum() - pixel**2 / 12
    assert image.sum() * pixel**2 == pytest.approx(3, rel=1e-6)
    assert variance == pytest.approx((1.5 * support) ** 2 * variance_along_an_axis(shape, dimensions), rel=1e-3)
