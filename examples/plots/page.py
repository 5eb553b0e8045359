"""Reads what the Rust examples wrote, and puts figures and tables into docs/."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

Array = NDArray[np.float64]
Row = dict[str, Any]

DOCS = Path(__file__).resolve().parents[2] / "docs"
NUMBERS = Path(os.environ.get("SPHGRID_OUTPUT", "build/validation"))

matplotlib.rcParams.update({"font.size": 9, "axes.titlesize": 9, "legend.frameon": False, "image.origin": "lower"})


def read_map(name: str) -> Array:
    return np.asarray(np.load(NUMBERS / f"{name}.npy"))


def read_rows(name: str, **wanted: object) -> list[Row]:
    """The rows of NAME.csv that have the wanted values."""

    def parse(text: str) -> float | str:
        return float(text) if text[0] in "-0123456789" else text

    with open(NUMBERS / f"{name}.csv") as file:
        rows = [{key: parse(text) for key, text in row.items()} for row in csv.DictReader(file)]
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


def panels(rows: int, columns: int, width: float, height: float, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def show_map(axes: Any, values: Array, **options: Any) -> Any:
    """Draws a map without ticks. Under a logarithmic norm, empty pixels are white."""
    axes.set(xticks=[], yticks=[])
    return axes.imshow(values, **{"cmap": "viridis", "interpolation": "nearest", **options})


def save_figure(figure: Figure, name: str, is_noisy: bool = False) -> None:
    """Writes docs/figures/NAME.png. A noisy picture compresses badly, so it gets a palette."""
    drawn = io.BytesIO()
    figure.savefig(drawn, dpi=100)
    picture = Image.open(drawn).convert("RGB")
    if is_noisy:
        picture = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3, dither=Image.Dither.NONE)
    picture.save(DOCS / "figures" / f"{name}.png", optimize=True)


def number(value: float) -> str:
    """Two significant digits."""
    rounded = float(f"{value:.2g}")
    if rounded == 0 or 1e-3 <= abs(rounded) < 1e6:
        return f"{rounded:,.0f}" if abs(rounded) >= 10 or rounded == 0 else f"{rounded:#.2g}"
    return f"{rounded:.1e}".replace("e-0", "e-")


def table(header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([cell if isinstance(cell, str) else number(cell) for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def write_section(name: str, text: str, page: str = "validation.md") -> None:
    """Replaces what stands between the page's two markers of this name."""
    begin, end = f"<!-- {name}:begin -->", f"<!-- {name}:end -->"
    before, _, rest = (DOCS / page).read_text().partition(begin)
    _, found, after = rest.partition(end)
    if not found:
        raise SystemExit(f"docs/{page} lacks the markers {begin} and {end}")
    (DOCS / page).write_text(f"{before}{begin}\n{text}\n{end}{after}")
