"""Holds c_examples/cube.c against MARTINI, and writes the figures and the table of docs/cubes.md.

Usage: cubes.py EXAMPLE, where that is the built program. `make bench-cubes` runs it.
"""

from __future__ import annotations

import re
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
import page
from martini import DataCube, Martini
from martini.sources import SPHSource
from martini.spectral_models import GaussianSpectrum
from martini.sph_kernels import WendlandC2Kernel
from matplotlib.colors import LogNorm
from page import Array

DATA = Path(__file__).resolve().parents[2] / "data/galaxy.bin"
GAS = np.fromfile(DATA, [("position", "<f4", 3), ("h", "<f4"), ("velocity", "<i2", 3)], offset=16)
PARTICLE_MASS = 1e10 * float(np.fromfile(DATA, "<f4", count=1, offset=12)[0])
FIELD, CHANNEL = 50.0, 10.0  # kpc and km/s
VELOCITIES = CHANNEL * (np.arange(64) - 31.5)
# MARTINI's axes: away from the observer, to the left and up.
AXES = np.array([[0, 0.75**0.5, -0.5], [-1, 0, 0], [0, 0.5, 0.75**0.5]])
# It takes the kernel's full width at half maximum.
FWHM_PER_H = 0.6276 * 1.936492
# In Mpc: so far that its lines of sight are parallel, as ours are.
DISTANCE = 1000.0


def ours(example: Path, side: int, repeats: int) -> tuple[Array, float]:
    """The cube in solar masses per kpc^2 and km/s, and the least CPU time in seconds."""
    with tempfile.TemporaryDirectory() as directory:
        command = [str(example), str(DATA), str(side)]
        printed = "".join(subprocess.check_output(command, cwd=directory, text=True) for _ in range(repeats))
        return 1e10 * np.load(Path(directory) / "cube.npy"), min(map(float, re.findall(r"(\S+) ms", printed))) / 1e3


def theirs(side: int, step: int = 1) -> tuple[Array, float]:
    """The same from MARTINI, for every step-th particle."""
    gas, speed = GAS[::step], u.km / u.s
    source = SPHSource(
        distance=DISTANCE * u.Mpc,
        h=0.0,
        mHI_g=np.full(len(gas), PARTICLE_MASS) * u.Msun,
        xyz_g=gas["position"] @ AXES.T * u.kpc,
        vxyz_g=0.01 * gas["velocity"] @ AXES.T * speed,
        hsm_g=FWHM_PER_H * gas["h"].astype(float) * u.kpc,
    )
    pixel = (FIELD / side / (1e3 * DISTANCE) * u.rad).to(u.arcsec)
    cube = DataCube(
        n_px_x=side, n_px_y=side, n_channels=64, px_size=pixel, channel_width=CHANNEL * speed, spectral_centre=0 * speed
    )
    line, kernel = GaussianSpectrum(sigma=7 * speed), WendlandC2Kernel()
    model = Martini(source=source, datacube=cube, spectral_model=line, sph_kernel=kernel, quiet=True)
    start = time.process_time()
    model.insert_source_in_cube(ncpu=1)
    seconds = time.process_time() - start
    flux = np.squeeze((cube._array * pixel**2).to_value(u.Jy)).T[np.argsort(cube.velocity_channel_mids)]
    # The 21 cm line has 2.36e5 solar masses per Jy km/s at 1 Mpc.
    return 2.36e5 * DISTANCE**2 * flux / (FIELD / side) ** 2, seconds


def profile(cube: Array) -> Array:
    return np.asarray(cube.mean(axis=(1, 2)) * FIELD**2)


def draw_cube(cube: Array) -> None:
    figure, axes = page.panels(3, 4, 9.6, 5.4, height_ratios=(1, 1, 1.7))
    half, rows = FIELD / 2, slice(cube.shape[1] // 5, -(cube.shape[1] // 5))
    shades: dict[str, Any] = {"norm": LogNorm(1e2, 1e7, clip=True), "cmap": "magma"}
    for panel, channel in zip(axes[:2].flat, range(14, 50, 5), strict=True):
        image = page.show_map(panel, np.maximum(cube[channel, rows], 1), **shades)
        panel.text(0.03, 0.88, f"{VELOCITIES[channel]:+.0f} km/s", color="white", transform=panel.transAxes)
    figure.colorbar(image, ax=axes[:2], label="M$_\\odot$ / kpc$^2$ / (km/s)", pad=0.01)
    grid = axes[2, 0].get_gridspec()
    for panel in axes[2]:
        panel.remove()
    field, slit, line = (figure.add_subplot(place) for place in grid[2, :].subgridspec(1, 3))

    total = cube.sum(axis=0)
    mean = np.tensordot(VELOCITIES, cube, 1) / np.where(total * CHANNEL > 1e4, total, np.nan)
    image = field.imshow(mean, cmap="RdBu_r", vmin=-200, vmax=200, extent=(-half, half, -half, half))
    field.set(title="Velocity field", xlabel="kpc", ylabel="kpc")
    figure.colorbar(image, ax=field, label="km/s")
    slit.imshow(np.maximum(cube[:, cube.shape[1] // 2], 1), extent=(-half, half, -320, 320), aspect="auto", **shades)
    slit.set(title="Along the major axis", xlabel="kpc", ylabel="km/s")
    line.step(VELOCITIES, profile(cube) / 1e6, where="mid", color="black")
    line.set(title="Line profile", xlabel="km/s", ylabel="10$^6$ M$_\\odot$ / (km/s)")
    page.save_figure(figure, "cube", is_noisy=True)


def draw_profiles(pairs: dict[int, tuple[Array, Array]]) -> None:
    figure, (both, difference) = page.panels(1, 2, 9.6, 2.8)
    both.step(VELOCITIES, pairs[max(pairs)][0] / 1e6, where="mid", color="black", label="sphgrid")
    for (side, (exact, other)), marker in zip(pairs.items(), "o+", strict=True):
        style = {"marker": marker, "markersize": 4, "fillstyle": "none", "label": f"MARTINI, {side}²"}
        both.plot(VELOCITIES, other / 1e6, linestyle="", **style)
        difference.plot(VELOCITIES, 100 * (other - exact) / exact.max(), linewidth=0.7, **style)
    both.set(xlabel="km/s", ylabel="10$^6$ M$_\\odot$ / (km/s)")
    both.legend()
    difference.set(xlabel="km/s", ylabel="MARTINI - sphgrid, % of the peak")
    page.save_figure(figure, "cube_martini")


def main(example: Path) -> None:
    draw_cube(ours(example, 256, 1)[0])
    theirs(32, 100)  # It compiles its loops at the first call.
    rows: list[list[str | float]] = []
    pairs = {}
    for side in (128, 512):
        (exact, our_time), (other, their_time) = ours(example, side, 5), theirs(side)
        pairs[side] = profile(exact), profile(other)
        errors = [abs(b - a).max() / a.max() for a, b in (pairs[side], (exact, other))]
        times: list[str | float] = [
            f"{page.number(1e3 * our_time)} ms",
            f"{page.number(their_time)} s",
            their_time / our_time,
        ]
        rows.append([f"{side} x {side} x 64", *times, *(f"{page.number(100 * error)}%" for error in errors)])
    draw_profiles(pairs)
    header = ["Cube", "sphgrid", "MARTINI", "Ratio", "Profiles differ by", "Cells differ by"]
    note = f"Measured by `make bench-cubes` with MARTINI {version('astromartini')}."
    page.write_section("bench-cubes", f"{page.table(header, rows)}\n\n{note}", "cubes.md")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
