"""The same gas as each tool holds it. Lengths are in kpc, within a box from 0 to `box`, and masses in solar masses."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple


class Gas(NamedTuple):
    position: Any
    support: Any
    mass: Any
    density: Any
    temperature: Any
    box: float


def in_yt(gas: Gas, is_periodic: Any = False) -> Any:
    """`is_periodic` may have an entry for each axis."""
    import numpy as np
    import yt

    yt.set_log_level("error")
    fields = {f"particle_position_{name}": gas.position[:, axis] for axis, name in enumerate("xyz")}
    fields |= {"particle_mass": gas.mass, "smoothing_length": gas.support, "density": gas.density}
    fields |= {"temperature": gas.temperature}
    data = {("io", name): np.array(values, float) for name, values in fields.items()}
    box = np.array([[0.0, gas.box]] * 3)
    periodicity = tuple(np.broadcast_to(is_periodic, 3).tolist())
    return yt.load_particles(data, length_unit="kpc", mass_unit="Msun", bbox=box, periodicity=periodicity)


def in_pynbody(gas: Gas, is_periodic: bool = False) -> Any:
    """It is centred on the origin."""
    import pynbody

    data = pynbody.new(gas=len(gas.mass))
    for name, values, unit in [
        ("pos", gas.position - gas.box / 2, "kpc"),
        ("smooth", gas.support / 2, "kpc"),
        ("mass", gas.mass, "Msol"),
        ("rho", gas.density, "Msol kpc^-3"),
        ("temp", gas.temperature, "K"),
    ]:
        data[name] = values
        data[name].units = unit
    if is_periodic:
        data.properties["boxsize"] = gas.box * pynbody.units.kpc
    return data


def in_sarracen(gas: Gas, dimensions: int = 3) -> Any:
    import sarracen

    columns = {name: gas.position[:, axis] for axis, name in enumerate("xyz"[:dimensions])}
    columns |= {"h": gas.support / 2, "m": gas.mass, "rho": gas.density, "T": gas.temperature}
    return sarracen.SarracenDataFrame(columns)


def in_swiftsimio(gas: Gas, folder: Path) -> Any:
    """It reads only files, so one is written to the folder."""
    import h5py
    import numpy as np
    import swiftsimio

    counts, path = [len(gas.mass), 0, 0, 0, 0, 0], folder / "gas.hdf5"
    kpc, solar_mass = 3.085677581e21, 1.98841e33
    units = {"length in cgs (U_L)": kpc, "mass in cgs (U_M)": solar_mass, "time in cgs (U_t)": 1.0}
    units |= {"current in cgs (U_I)": 1.0, "temperature in cgs (U_T)": 1.0}
    header = {"BoxSize": [gas.box] * 3, "NumPart_ThisFile": counts, "NumPart_Total": counts, "Dimension": [3]}
    header |= {"NumPart_Total_HighWord": [0] * 6, "MassTable": [0.0] * 6, "NumFilesPerSnapshot": [1]}
    header |= {"Redshift": [0.0], "Scale-factor": [1.0], "Time": [0.0]}
    with h5py.File(path, "w") as file:
        file.create_group("Header").attrs.update(header)
        file.create_group("Units").attrs.update({f"Unit {name}": [value] for name, value in units.items()})
        for name, values, length, mass in [
            ("Coordinates", gas.position, 1, 0),
            ("SmoothingLengths", gas.support / 1.936492, 1, 0),
            ("Masses", gas.mass, 0, 1),
        ]:
            powers = {"U_L": length, "U_M": mass, "U_t": 0, "U_I": 0, "U_T": 0, "a-scale": length, "h-scale": 0}
            attributes = file.create_dataset(f"PartType0/{name}", data=np.asarray(values, float)).attrs
            attributes.update({f"{unit} exponent": [float(power)] for unit, power in powers.items()})
    return swiftsimio.load(str(path))
