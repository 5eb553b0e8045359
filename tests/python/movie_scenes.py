"""Five kinds of run, made from formulas, each early and late. As a program it draws the sheet of docs/recorder.md."""

import contextlib
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from recording import Host, particles
from tools import ROOT


def even_points(side):
    """Points that fill the unit cube about the origin: a lattice, turned so that no axis runs along its rows."""
    lattice = np.indices((2 * side,) * 3).reshape(3, -1).T / side - 1 + 0.3 / side
    points = lattice @ np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    return points[np.abs(points).max(axis=1) < 0.5]


def radii(points):
    return np.linalg.norm(points, axis=1)


def collapse(is_late, side):
    """A cold sphere with a density of 1/r, and then a dense core inside an accretion shock."""
    ball = 2 * even_points(side)
    ball = ball[radii(ball) < 1]
    inside = radii(ball) ** 3
    r = 0.02 * inside ** (1 / 3) + 0.1 * inside + 0.8 * inside**4 if is_late else inside**0.5
    temperature = np.where(r < 0.2, 3e3 / (1 + r / 0.02), 10) if is_late else 10
    gas = particles(ball * (r / radii(ball))[:, None], mass=1e-9 / len(ball), temperature=temperature)
    return {"gas": gas}, 0.21 * is_late


def blast_wave(is_late, side):
    """Gas at rest with a few hot particles, and then swept into a shell that is four times as dense."""
    points = 10 * even_points(side)
    r, shock = radii(points), 4 if is_late else 12 / side
    moved = np.where((r < shock) & is_late, shock * (r / shock) ** 0.25, r)
    temperature = np.where(r < shock, 1e5 * (shock / r) ** 2.25 if is_late else 1e9, 0)
    gas = particles(5 + points * (moved / r)[:, None], mass=25e-10 / len(r), temperature=temperature)
    return {"gas": gas}, 0.0031 * is_late


def disc(is_late, side):
    """A star and a planet, which has opened a gap and raised a spiral by the end."""
    index = np.arange(side**3) + 0.5
    r, angle = 10 + 110 * index / len(index), np.pi * (3 - 5**0.5) * index
    if is_late:
        r = r + 7 * np.tanh((r - 60) / 2.5) * np.exp(-(((r - 60) / 25) ** 2))
        r = r + 0.035 * r * np.sin(angle - 1 + 14 * np.log(r / 60))
    height = 0.01 * r * np.random.default_rng(2).normal(size=len(r))
    position = np.c_[r * np.cos(angle), r * np.sin(angle), height]
    gas = particles(position, mass=1e-12 / len(r), temperature=280 / r**0.5, h=1.2 * (r * 55e3 / len(r)) ** 0.4)
    planet = [60 * np.cos(is_late), 60 * np.sin(is_late), 0]
    return {"gas": gas, "sinks": particles([[0, 0, 0], planet], mass=[1e-10, 1e-13], h=1)}, 0.0093 * is_late


def galaxy(is_late, side):
    """The bundled galaxy, and before that its gas at the same radii in a smooth disc."""
    rows = np.fromfile(ROOT / "data/galaxy.bin", [("x", "<f4", 3), ("h", "<f4"), ("v", "<i2", 3)], offset=16)
    rows = rows[:: max(1, (48 // side) ** 3)]
    position, velocity, h, mass = rows["x"].astype(float), rows["v"] / 100, rows["h"], 1 / len(rows)
    if is_late:
        return {"gas": particles(position, velocity, mass, h=1.936492 * h)}, 282
    turn = np.exp(2j * np.pi * np.random.default_rng(3).random(len(h)))
    for vectors in (position, velocity):
        turned = turn * (vectors[:, 0] + 1j * vectors[:, 1])
        vectors[:, 0], vectors[:, 1] = turned.real, turned.imag
    return {"gas": particles(position, velocity, mass, h=0.4 + 0.06 * radii(position))}, 0


def box(is_late, side):
    """Zel'dovich's approximation, with gas that is warmer where it has moved further."""
    waves = np.array(np.meshgrid(*[np.fft.fftfreq(side, 1 / side)] * 3, indexing="ij"))
    k = np.maximum(np.linalg.norm(waves, axis=0), 1)
    contrast = np.fft.fftn(np.random.default_rng(4).normal(size=k.shape)) * k**-0.6 * np.exp(-((k / 9) ** 2))
    contrast *= (1.9 if is_late else 0.15) / np.fft.ifftn(contrast).real.std()
    shift = np.fft.ifftn(1j * waves * contrast / (2 * np.pi * k**2), axes=(1, 2, 3)).real.reshape(3, -1).T
    temperature = (1e4 if is_late else 50) * np.exp(np.fft.ifftn(contrast).real.ravel().clip(-2, 6))
    gas = particles(
        10 * ((np.indices(k.shape).reshape(3, -1).T / side + shift) % 1), mass=600 / side**3, temperature=temperature
    )
    return {"gas": gas}, 13800 if is_late else 270


OPEN = {"periodic": False, "upper": (0, 0, 0)}
SCENES = {
    collapse: OPEN | {"length_unit": b"pc"},
    blast_wave: {"length_unit": b"pc"},
    disc: OPEN | {"length_unit": b"AU"},
    galaxy: OPEN,
    box: {"length_unit": b"Mpc", "cosmological": 1},
}


def record(scene, side, pixels):
    """Record both moments in the current directory, with the default settings and a mean. Returns the mean's name."""
    host, mean = Host(**SCENES[scene]), "vx" if scene is galaxy else "temperature"
    host.describe(**scene(False, side)[0]).start(scale_factor=1 / 16)
    default = Path("sphgrid.toml").read_text()
    host.save(default.replace("means = []", f"means = ['{mean}']").replace("1024", str(pixels)))
    for is_late in (False, True):
        types, time = scene(is_late, side)
        assert host.describe(**types).record(time, scale_factor=1 if is_late else 1 / 16) == 0, host.warnings
    return f"mean_{mean}"


def draw_sheet(path):
    width, height, gap = 400, 444, 6
    sheet = Image.new("RGB", (4 * (width + gap) - gap, len(SCENES) * (height + gap) - gap), "white")
    for row, scene in enumerate(SCENES):
        with tempfile.TemporaryDirectory() as directory, contextlib.chdir(directory):
            names = [f"movie/gas_{shown}_{n:05}.png" for shown in ("mass", record(scene, 64, 512)) for n in (0, 1)]
            for column, name in enumerate(names):
                small = Image.open(name).resize((width, height), Image.Resampling.LANCZOS)
                sheet.paste(small, (column * (width + gap), row * (height + gap)))
    sheet.save(path, quality=88, subsampling=0, optimize=True)


if __name__ == "__main__":
    draw_sheet(Path(sys.argv[1]).resolve())
