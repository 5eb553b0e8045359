"""Small snapshots in the styles of SWIFT and Gadget, and a way to run snapshot_map on them."""

import h5py
import numpy as np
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
