"""Write galaxy.bin as an HDF5 snapshot in SWIFT's layout, for docs/tutorial.md.

Usage: python galaxy_snapshot.py galaxy.hdf5
"""

import struct
import sys
from pathlib import Path

import h5py
import numpy as np

BOX = 100.0  # kpc, with the galaxy in its middle
VELOCITY_STEP = 0.01  # km/s
KPC, SOLAR_MASS, MYR = 3.08567758e21, 1.98841e33, 3.15576e13  # cgs
TIME_UNIT = KPC / 1e5  # so that velocities are in km/s


def write(snapshot: h5py.File) -> None:
    packed = Path(__file__).with_name("galaxy.bin").read_bytes()
    _, count, mass = struct.unpack_from("<8sIf", packed)
    records = np.frombuffer(packed, [("position", "<f4", 3), ("h", "<f4"), ("velocity", "<i2", 3)], count, offset=16)

    counts = [count, 0, 0, 0, 0, 0]
    header = snapshot.create_group("Header").attrs
    header.update({"Code": np.bytes_("SWIFT"), "BoxSize": [BOX] * 3, "Time": 282 * MYR / TIME_UNIT})
    header.update({"NumFilesPerSnapshot": 1, "NumPart_ThisFile": counts, "NumPart_Total": counts})
    snapshot.create_group("Parameters").attrs["InitialConditions:periodic"] = np.bytes_("0")
    scheme = snapshot.create_group("HydroScheme").attrs
    scheme.update({"Kernel function": np.bytes_("Wendland C2"), "Kernel gamma": 1.936492})
    units = snapshot.create_group("Units").attrs
    units["Unit length in cgs (U_L)"] = KPC
    units["Unit mass in cgs (U_M)"] = 1e10 * SOLAR_MASS
    units["Unit time in cgs (U_t)"] = TIME_UNIT

    gas = snapshot.create_group("PartType0")
    velocities = np.float32(VELOCITY_STEP) * records["velocity"]
    gas["Coordinates"] = records["position"].astype(float) + BOX / 2
    gas["SmoothingLengths"] = records["h"]
    gas["Masses"] = np.full(count, mass, np.float32)
    gas["Velocities"] = velocities
    # SWIFT writes no such dataset. The gas is isothermal, so this stands in for a temperature to take the mean of.
    gas["Speeds"] = np.linalg.norm(velocities, axis=1)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with h5py.File(sys.argv[1], "w") as target:
        write(target)
