"""Draws docs/figures/python_tools.png: each tool's map of the bundled galaxy, as it is and with sphgrid plugged in."""

from __future__ import annotations

import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import datasets
import numpy as np
import page
import pynbody
import sarracen
import sphgrid
from matplotlib.colors import LogNorm
from swiftsimio.visualisation.projection import project_gas

PIXELS = 256
# The galaxy's box and the picture's part of it, in kpc.
BOX, SHOWN = 96.0, 24.0

# It takes whether sphgrid is plugged in, and gives solar masses per square parsec as [iy, ix].
Render = Callable[[bool], Any]


def galaxy() -> datasets.Gas:
    path = page.DOCS.parent / "data/galaxy.bin"
    gas = np.fromfile(path, [("position", "<f4", 3), ("h", "<f4"), ("velocity", "<i2", 3)], offset=16)
    mass = np.full(len(gas), 1e10 * float(np.fromfile(path, "<f4", 1, offset=12)[0]))
    support = gas["h"].astype(float) * sphgrid.SUPPORT_PER_H["swift-wendland-c2"]
    return datasets.Gas(gas["position"].astype(float) + BOX / 2, support, mass, mass / support**3, 0 * mass, BOX)


def renders(gas: datasets.Gas, folder: Path) -> dict[str, Render]:
    swift, yt = datasets.in_swiftsimio(gas, folder), datasets.in_yt(gas)
    nbody, frame = datasets.in_pynbody(gas), datasets.in_sarracen(gas)
    density, view = ("gas", "density"), {"x_pixels": PIXELS, "y_pixels": PIXELS, "xlim": (0, BOX), "ylim": (0, BOX)}
    pipeline = pynbody.sph.renderers.make_render_pipeline
    return {
        "swiftsimio": lambda ours: project_gas(swift, PIXELS, backend="sphgrid" if ours else "fast").to("Msun/pc**2").T,
        "yt": lambda _: yt.proj(density, "z").to_frb(BOX, PIXELS)[density].to("Msun/pc**2"),
        "pynbody": lambda _: pipeline(
            nbody, width=BOX, resolution=PIXELS, out_units="Msol pc^-2", threaded=False
        ).render(),
        "Sarracen": lambda _: 1e-6 * sarracen.interpolate_3d_proj(frame, "rho", normalize=False, **view),
    }


def timed(render: Render, is_plugged: bool) -> tuple[Any, float]:
    """The map, and the least processor time of several calls."""
    times = []
    for _ in range(6):
        start = time.process_time()
        image = render(is_plugged)
        times.append(time.process_time() - start)
    return np.asarray(image), min(times)


def main() -> None:
    warnings.simplefilter("error", sphgrid.HandedBackWarning)
    gas, margin = galaxy(), round(PIXELS * (1 - SHOWN / BOX) / 2)
    middle = np.s_[margin:-margin, margin:-margin]
    figure, axes = page.panels(3, 4, 9.6, 7.4)
    with tempfile.TemporaryDirectory() as folder:
        for column, (tool, render) in zip(axes.T, renders(gas, Path(folder)).items(), strict=True):
            before = timed(render, False)
            with sphgrid.plug_into(tool):
                after = timed(render, True)
            for panel, title, (image, seconds) in zip(column[:2], (tool, "with sphgrid"), (before, after), strict=True):
                kept = image.sum() * (1e3 * BOX / PIXELS) ** 2 / gas.mass.sum()
                maps = page.show_map(panel, np.maximum(image[middle], 1), norm=LogNorm(1, 1000), cmap="magma")
                panel.set_title(f"{title}: {page.number(1e3 * seconds)} ms\n{100 * kept:.1f}% of the mass")
            errors = 100 * (before[0][middle] / after[0][middle] - 1)
            differences = page.show_map(column[2], errors, vmin=-50, vmax=50, cmap="RdBu_r")
    label = f"M$_\\odot$ pc$^{{-2}}$, in the middle {SHOWN:.0f} of {BOX:.0f} kpc"
    figure.colorbar(maps, ax=axes[:2], shrink=0.8, label=label)
    figure.colorbar(differences, ax=axes[2], aspect=10, extend="both", label="the tool's own error, %")
    page.save_figure(figure, "python_tools", is_noisy=True)


if __name__ == "__main__":
    main()
