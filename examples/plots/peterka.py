"""The figures and tables that follow Peterka et al. (2016)."""

from __future__ import annotations

import numpy as np
from matplotlib.colors import LogNorm
from page import Array, panels, read_map, read_rows, save_figure, show_map, table, write_section

TITLES = {"cic": "CIC", "sph": "SPH", "acic": "ACIC", "tess": "TESS", "tess_points": "TESS points"}
VARIANTS = {**TITLES, "sph_8": "SPH, T = 8", "sph_128": "SPH, T = 128"}

# The grid of examples/haloes, and the places of the two peaks on its cross-section.
SIDE, HALF_WIDTH, PEAKS = 401, 1.6, (0.0, 0.5)
PIXEL = 2 * HALF_WIDTH / SIDE
X = (np.arange(SIDE) - SIDE // 2) * PIXEL
# A square well inside the haloes, which leaves out their edges.
INTERIOR = np.ix_(np.abs(X) < 0.75, np.abs(X) < 0.75)


def samples(estimator: str) -> list[Array]:
    rows = read_rows("haloes", halo="cnfw", estimator=estimator)
    return [read_map(f"cnfw_{estimator}_{row['sample']:.0f}") for row in rows]


def ratio(analytic: Array, estimate: Array) -> Array:
    """Analytic over estimated: 1 where both are empty, and large where only the estimate is."""
    return np.asarray((analytic + 1e-12) / (estimate + 1e-12))


def images(halo: str) -> None:
    figure, grid = panels(2, 6, 12, 4)
    analytic, norm = read_map(f"{halo}_analytic"), LogNorm(3e-3, 4)
    density = show_map(grid[0, 0], analytic, norm=norm, cmap="magma")
    grid[0, 0].set_title(f"{halo.upper()}, analytic")
    grid[1, 0].set_axis_off()
    for (above, below), (estimator, title) in zip(grid.T[1:], TITLES.items(), strict=True):
        estimate = read_map(f"{halo}_{estimator}_0")
        show_map(above, estimate, norm=norm, cmap="magma")
        quotient = show_map(below, ratio(analytic, estimate), norm=LogNorm(0.5, 2), cmap="RdBu")
        above.set_title(title)
    figure.colorbar(density, ax=grid[0], label="column density", pad=0.01)
    bar = figure.colorbar(quotient, ax=grid[1], label="analytic / estimated", pad=0.01, extend="both")
    bar.set_ticks([0.5, 1, 2], labels=["0.5", "1", "2"])
    bar.minorticks_off()
    save_figure(figure, f"validation_{halo}", is_noisy=True)


def cross_sections() -> None:
    figure, grid = panels(4, 5, 12, 7, sharex=True, sharey="row", height_ratios=(2, 1, 2, 1))
    for halo, (density, quotient) in zip(("nfw", "cnfw"), grid.reshape(2, 2, -1), strict=True):
        analytic = read_map(f"{halo}_analytic")[SIDE // 2]
        for column, (estimator, title) in enumerate(TITLES.items()):
            estimate = read_map(f"{halo}_{estimator}_0")[SIDE // 2]
            density[column].semilogy(X, estimate, c=f"C{column}", lw=0.8)
            density[column].semilogy(X, analytic, c="k", lw=0.6)
            density[column].set(title=f"{halo.upper()}, {title}", ylim=(3e-3, 6))
            quotient[column].plot(X, ratio(analytic, estimate), c=f"C{column}", lw=0.8)
            quotient[column].axhline(1, c="k", lw=0.6)
            quotient[column].set(ylim=(0, 2.5), xlim=(-HALF_WIDTH, HALF_WIDTH), xlabel="x" if halo == "cnfw" else "")
        density[0].set_ylabel("column density")
        quotient[0].set_ylabel("analytic /\nestimated")
    save_figure(figure, "validation_cross_sections")


def spectrum(density: Array) -> tuple[Array, Array]:
    """Wavenumbers in cycles per unit length, and the mean power in rings, of the zero-padded interior."""
    padded = 2 * len(density[INTERIOR])
    power = np.abs(np.fft.fft2(density[INTERIOR], (padded, padded))) ** 2
    frequencies = np.fft.fftfreq(padded, PIXEL)
    k = np.hypot(frequencies[:, None], frequencies)
    edges = np.geomspace(0.6, 0.5 / PIXEL, 25)
    totals, counts = np.histogram(k, edges, weights=power / power.max())[0], np.histogram(k, edges)[0]
    return np.sqrt(edges[1:] * edges[:-1])[counts > 0], totals[counts > 0] / counts[counts > 0]


def spectra_and_table() -> None:
    analytic = read_map("cnfw_analytic")
    k, truth = spectrum(analytic)
    figure, (whole, high, scatter) = panels(1, 3, 12, 4)
    whole.loglog(k, truth, c="k", label="analytic", zorder=3, lw=1)
    peaks = (SIDE // 2, [np.abs(X - x).argmin() for x in PEAKS])
    lines: list[list[str | float]] = []
    for index, (estimator, title) in enumerate(VARIANTS.items()):
        maps = samples(estimator)
        least, median, most = np.percentile([spectrum(one)[1] for one in maps], (0, 50, 100), axis=0)
        if estimator in TITLES:
            whole.loglog(k, median, c=f"C{index}", label=title)
            high.loglog(k, median / truth, c=f"C{index}")
            high.fill_between(k, least / truth, most / truth, color=f"C{index}", alpha=0.25, lw=0)
            scatter.semilogx(k, most / least, c=f"C{index}")
        errors = 100 * np.abs(np.array([one[INTERIOR] for one in maps]) / analytic[INTERIOR] - 1)
        heights = np.mean([one[peaks] for one in maps], axis=0) / analytic[peaks]
        departs = k[np.abs(np.log2(median / truth)) > 1]
        lines.append(
            [
                title,
                float(np.median(errors)),
                " and ".join(f"{height:.2f}" for height in heights),
                departs[0] if len(departs) else "never",
                median[-1] / truth[-1],
                float((most / least).max()),
                float(np.median([row["seconds"] for row in read_rows("haloes", halo="cnfw", estimator=estimator)])),
            ]
        )
    whole.set(xlabel="k", ylabel="power / its highest value", title="median of 20 samples")
    high.axhline(1, c="k", lw=1)
    high.set(xlabel="k", ylabel="power / analytic", title="high frequencies: median and range", xlim=(4, k[-1]))
    scatter.set(xlabel="k", ylabel="largest / least power", title="spread of 20 samples", xlim=(4, k[-1]))
    for axes in (high, scatter):
        axes.set_xticks([5, 10, 20, 40], ["5", "10", "20", "40"])
        axes.minorticks_off()
    high.set_yticks([0.5, 1, 2, 5, 10, 50], ["0.5", "1", "2", "5", "10", "50"])
    whole.legend()
    save_figure(figure, "validation_spectra")
    header = ["Estimator", "Median error, %", "Peaks / analytic", "k where the power is off by 2"]
    write_section("haloes", table([*header, "Power / analytic at the last k", "Widest spread", "Seconds"], lines))


if __name__ == "__main__":
    images("nfw")
    images("cnfw")
    cross_sections()
    spectra_and_table()
