"""Draws docs/figures/probes.png with the example of docs/probes.md."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import page
from before_and_after import BOX, galaxy
from matplotlib.colors import LogNorm

# In square kiloparsecs per solar mass.
OPACITY = 1 / 60e6


def stars() -> Any:
    """In kiloparsecs: an exponential disc, and a flattened Plummer bulge with a fifth of the light."""
    random, in_disc, in_bulge = np.random.default_rng(1), 800_000, 200_000
    radius, angle = random.gamma(2, 1.8, in_disc), random.uniform(0, 2 * np.pi, in_disc)
    disc = np.c_[radius * np.cos(angle), radius * np.sin(angle), random.laplace(0, 0.2, in_disc)]
    bulge = random.normal(0, (1.0, 1.0, 0.7), (in_bulge, 3)) / np.sqrt(random.chisquare(2, (in_bulge, 1)))
    return np.vstack([disc, bulge])


def main() -> None:
    gas, at = galaxy(), stars()
    names: dict[str, Any] = {"pos": gas.position - BOX / 2, "h": gas.support, "mass": gas.mass, "opacity": OPACITY}
    names |= {"stars": at, "star_h": 0.05 + 0.025 * np.linalg.norm(at, axis=1), "light": 1.0}
    exec(re.findall(r"```python\n(.*?)```", (page.DOCS / "probes.md").read_text(), re.DOTALL)[0], names)
    clear, dimmed = names["clear"], names["dimmed"]
    figure, axes = page.panels(1, 2, 11, 2.5)
    peak = np.percentile(clear, 99.9)
    titles = ("Without dust", f"With dust: {dimmed.sum() / clear.sum():.0%} of the light")
    for panel, light, title in zip(axes, (clear, dimmed), titles, strict=True):
        image = page.show_map(panel, np.maximum(light / peak, 2e-3), norm=LogNorm(2e-3, 1), cmap="inferno")
        panel.set_title(title)
    figure.colorbar(image, ax=axes, label="surface brightness", shrink=0.8, pad=0.01)
    page.save_figure(figure, "probes", is_noisy=True)


if __name__ == "__main__":
    main()
