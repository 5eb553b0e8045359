"""Draws docs/figures/tutorial_*.png by following docs/tutorial.md."""

from __future__ import annotations

from pathlib import Path
from tempfile import TemporaryDirectory

import tutorial
from PIL import Image

PICTURES = {name: name for name in ("column", "mean", "inclined", "v_los")} | {"try_inclined_mass": "recorder"}


def main() -> None:
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        tutorial.write_snapshot(folder)
        tutorial.run_python(folder)
        tutorial.try_settings(folder)
        for made, name in PICTURES.items():
            # A palette makes the files about a third as large.
            picture = Image.open(folder / f"{made}.png").convert("RGB")
            picture = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3, dither=Image.Dither.NONE)
            picture.save(tutorial.ROOT / f"docs/figures/tutorial_{name}.png", optimize=True)


if __name__ == "__main__":
    main()
