"""Pack the gas of a SWIFT snapshot into the format of galaxy.bin, which README.md beside this file describes.

Usage: python convert_galaxy.py SNAPSHOT.hdf5 galaxy.bin
"""

import struct
import sys
from pathlib import Path

import h5py
import numpy as np

VELOCITY_STEP = 0.01  # km/s


def pack(snapshot: h5py.File) -> bytes:
    gas = snapshot["PartType0"]
    masses = gas["Masses"][:]
    if np.any(masses != masses[0]):
        raise ValueError("the format holds one mass, but the gas masses differ")
    velocity_steps = np.rint(gas["Velocities"][:] / VELOCITY_STEP)
    if np.abs(velocity_steps).max() > np.iinfo(np.int16).max:
        raise ValueError("a velocity does not fit in 16 bits")

    records = np.empty(len(masses), dtype=[("position", "<f4", 3), ("h", "<f4"), ("velocity", "<i2", 3)])
    records["position"] = gas["Coordinates"][:] - snapshot["Header"].attrs["BoxSize"] / 2
    records["h"] = gas["SmoothingLengths"][:]
    records["velocity"] = velocity_steps
    return struct.pack("<8sIf", b"SPHGAS1\n", len(masses), masses[0]) + records.tobytes()


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with h5py.File(sys.argv[1]) as source:
        Path(sys.argv[2]).write_bytes(pack(source))
