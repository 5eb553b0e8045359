"""The figures and tables that follow Borrow & Kelly (2021) and yt's pull request 5121."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.patches import Circle
from page import Array, Row, number, panels, read_map, read_rows, save_figure, show_map, table, write_section

COLOURS = {"histogram": "0.55", "original": "C0", "subsampled": "C1", "exact": "C2"}
COMPARISON = ["Quantity", "Published", "Here"]
SURFACE_DENSITY = r"surface density [M$_\odot$ / pc$^2$]"


def percent(value: float) -> str:
    return f"{number(value)}%"


def slope(rows: list[Row], key: str) -> str:
    """The power of the pixel size with which an error falls over the last three resolutions."""
    fit = np.polyfit(np.log([row["pixels"] for row in rows[-3:]]), np.log([row[key] for row in rows[-3:]]), 1)
    return f"{-fit[0]:.1f}"


def plot_errors(axes: Any, name: str, title: str, prefix: str = "") -> None:
    for shift, (method, colour) in enumerate(COLOURS.items()):
        rows = read_rows(name, method=method)
        pixels = np.array([row["pixels"] for row in rows])
        low, median, high = (np.array([row[prefix + key] for row in rows]) for key in ("p10", "p50", "p90"))
        bars = [median - low, high - median]
        axes.errorbar(pixels * 1.05 ** (shift - 1.5), median, bars, fmt="o-", ms=4, lw=1, c=colour, label=method)
    axes.set(xscale="log", yscale="log", xlabel="pixels across", ylabel="error [%]", title=title, ylim=(1e-6, 1e3))
    axes.set_xticks(pixels, [f"{count:.0f}" for count in pixels])
    axes.minorticks_off()


def particle_line() -> None:
    figure, grid = panels(16, 2, 12, 6.5)
    rows = [row for method in COLOURS for row in read_rows("line", method=method)]
    strip = {"aspect": "auto", "extent": (0, 1, 0, 1)}
    for (left, right), row in zip(grid, rows, strict=True):
        name = f"line_{row['method']}_{row['pixels']:.0f}"
        density = show_map(left, read_map(name) / row["pixels"], norm=LogNorm(10, 1e4), **strip)
        ratio = show_map(right, read_map(f"{name}_ratio"), vmin=0.7, vmax=1.3, cmap="RdBu_r", **strip)
        left.set_ylabel(f"{row['method']} {row['pixels']:.0f}", rotation=0, ha="right", va="center")
        for axes in (left, right):
            axes.axvline(row["limit"], c="k", ls=":")
    bar: dict[str, Any] = {"location": "bottom", "aspect": 40, "pad": 0.02, "extend": "both"}
    figure.colorbar(density, ax=grid[:, 0], label="density x pixel width", **bar)
    figure.colorbar(ratio, ax=grid[:, 1], label="mass in a column of pixels / the smooth gradient", **bar)
    save_figure(figure, "validation_line")
    worst = [max(row["worst"] for row in read_rows("line", method=method)) for method in COLOURS]
    lines = [["Worst column left of the dotted line", "of order 100% for `original`", *map(percent, worst)]]
    write_section("line", table(["Quantity", "Published", *(f"`{method}`" for method in COLOURS)], lines))


def pathological() -> None:
    figure, grid = panels(2, 5, 10, 4.1)
    chi_squared = {}
    for case, row_of_axes in zip(("small", "medium"), grid, strict=True):
        rows = read_rows("pathological", case=case)
        chi_squared[case] = {row["method"]: row["chi_squared"] for row in rows}
        for axes, method in zip(row_of_axes, [*COLOURS, "reference"], strict=True):
            shares = read_map(f"pathological_{case}_{method}") / 16
            image = show_map(axes, shares, norm=LogNorm(1e-5, 1), extent=(0, 4, 0, 4))
            axes.add_patch(Circle((rows[0]["x"], rows[0]["y"]), rows[0]["support"], fill=False, ls="--"))
            misfit = chi_squared[case].get(method)
            axes.set_title(method if misfit is None else rf"{method}, $\chi^2$ = {number(misfit)}")
    figure.colorbar(image, ax=grid, label="share of the mass")
    save_figure(figure, "validation_pathological")
    published = {"small": "no figure in the text", "medium": "nearly 100"}
    lines = [
        [case, *of.values(), of["original"] / of["subsampled"], published[case]] for case, of in chi_squared.items()
    ]
    header = ["Particle", *(f"`{method}`" for method in COLOURS), "`original` / `subsampled`", "Published ratio"]
    write_section("pathological", table(header, lines))


def gradient_maps() -> None:
    figure, grid = panels(4, 3, 8.2, 9.6)
    for method, row_of_axes in zip(COLOURS, grid, strict=True):
        for axes, side in zip(row_of_axes, (128, 256, 512), strict=True):
            image = show_map(axes, read_map(f"gradient_{method}_{side}"), norm=LogNorm(9e4, 1.1e6))
            axes.set_title(f"{method}, {side}")
    figure.colorbar(image, ax=grid, label="particles per unit area", aspect=50)
    save_figure(figure, "validation_gradient")


def gradient_errors() -> None:
    setup = read_rows("gradient_setup")[0]
    of = {method: read_rows("gradient", method=method) for method in COLOURS}
    figure, (downsampled, true, cost) = panels(1, 3, 11, 3.8)
    plot_errors(downsampled, "gradient", "against 8192 pixels, downsampled")
    plot_errors(true, "gradient", "against quadrature", "true_")
    pixels = np.array([row["pixels"] for row in of["exact"]])
    for method, colour in COLOURS.items():
        cost.loglog(pixels, [row["seconds"] for row in of[method]] / pixels**2, "o-", ms=4, c=colour, label=method)
    cost.loglog(pixels, setup["seconds"] / pixels**2, c="C3", label="8192 pixels, downsampled")
    cost.set(xlabel="pixels across", ylabel="seconds per pixel", title="cost on one thread")
    cost.set_xticks(pixels, [f"{count:.0f}" for count in pixels])
    cost.minorticks_off()
    figure.legend(*cost.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    save_figure(figure, "validation_gradient_errors")

    def lead(method: str) -> str:
        return " and ".join(number(setup["seconds"] / of[method][i]["seconds"]) for i in (0, -1))

    coarsest = ", ".join(percent(of["original"][0][key]) for key in ("p10", "p50", "p90"))
    lines = [
        ["`original` at 128 pixels: 10th, 50th, 90th percentile", "almost all at least 1%", coarsest],
        ["`original`: power of the pixel size in the median", "2", slope(of["original"], "true_p50")],
        ["`subsampled`: highest 90th percentile", "about 0.05%", percent(max(r["p90"] for r in of["subsampled"]))],
        ["The same against quadrature", "", percent(max(row["true_p90"] for row in of["subsampled"]))],
        ["`exact`: highest 90th percentile against quadrature", "", percent(max(r["true_p90"] for r in of["exact"]))],
        ["Time of 8192 pixels over `subsampled`, at 128 and 4096", "about 10", lead("subsampled")],
        ["Time of 8192 pixels over `exact`, at 128 and 4096", "", lead("exact")],
    ]
    write_section("gradient", table(COMPARISON, lines))


def galaxy_errors(method: str, reference: Array) -> Array:
    return np.asarray(100 * (read_map(f"galaxy_{method}") / reference - 1))


def galaxy_maps(reference: Array) -> None:
    figure, grid = panels(2, 3, 11, 6.6)
    for axes, method in zip(grid[:, 0], ("exact", "histogram"), strict=True):
        image = show_map(axes, read_map(f"galaxy_{method}"), norm=LogNorm(1e-2, 1e3), cmap="magma")
        axes.set_title(method)
    figure.colorbar(image, ax=grid[:, 0], label=SURFACE_DENSITY, aspect=40)
    for axes, method in zip(grid[:, 1:].flat, COLOURS, strict=True):
        image = show_map(axes, np.abs(galaxy_errors(method, reference)) + 1e-9, norm=LogNorm(1e-5, 100))
        axes.set_title(f"error of {method}")
    figure.colorbar(image, ax=grid[:, 1:], label="error [%]", aspect=40, extend="both")
    save_figure(figure, "validation_galaxy", is_noisy=True)


def galaxy_statistics(reference: Array) -> None:
    figure, (against, by_density, convergence) = panels(1, 3, 11, 3.8)
    against.loglog(reference.flat, read_map("galaxy_original").flat, ",", c=COLOURS["original"])
    against.axline((1, 1), (10, 10), c="k", ls="--", lw=0.6)
    against.set(xlabel=SURFACE_DENSITY, ylabel="by the original method", title="each pixel at 512")
    edges = np.geomspace(reference.min(), reference.max(), 11)
    bins = np.digitize(reference, edges[1:-1])
    for shift, (method, colour) in enumerate(COLOURS.items()):
        errors = np.abs(galaxy_errors(method, reference))
        low, median, high = np.transpose([np.percentile(errors[bins == i], (10, 50, 90)) for i in range(10)])
        middles = np.sqrt(edges[1:] * edges[:-1]) * 1.15 ** (shift - 1.5)
        by_density.errorbar(middles, median, [median - low, high - median], fmt="o-", ms=4, lw=1, c=colour)
    by_density.set(xscale="log", yscale="log", xlabel=SURFACE_DENSITY, ylabel="error [%]", ylim=(1e-6, 1e3))
    by_density.set_title("by density, at 512")
    plot_errors(convergence, "galaxy", "by resolution")
    figure.legend(*convergence.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    save_figure(figure, "validation_galaxy_errors")

    setup, disc = read_rows("galaxy_setup")[0], reference > 10
    at_512 = {method: read_rows("galaxy", method=method, pixels=512)[0] for method in COLOURS}
    highest = {method: max(row["p90"] for row in read_rows("galaxy", method=method)) for method in COLOURS}
    signed = galaxy_errors("original", reference)[disc]
    lines = [
        ["Gas particles", "123,533", f"{setup['particles']:,.0f}"],
        [
            "Least h, and its range",
            "33 pc, 300",
            f"{number(setup['least_h'])} pc, {number(setup['largest_h'] / setup['least_h'])}",
        ],
        ["`original` at 512: worst pixel", "above 30%", percent(at_512["original"]["worst"])],
        [
            "`original` above 10 Msun/pc^2: mean and scatter",
            "unbiased",
            f"{percent(signed.mean())}, {percent(signed.std())}",
        ],
        [
            "`original`: power of the pixel size in the median",
            "2",
            slope(read_rows("galaxy", method="original"), "p50"),
        ],
        ["`subsampled`: highest 90th percentile", "under 0.1%", percent(highest["subsampled"])],
        ["`subsampled` at 512: worst pixel", "under 0.1%", percent(at_512["subsampled"]["worst"])],
        ["`exact`: highest 90th percentile", "", percent(highest["exact"])],
        ["`exact` at 512: worst pixel", "", percent(at_512["exact"]["worst"])],
    ]
    write_section("galaxy", table(COMPARISON, lines))


def resolutions() -> None:
    figure, (picture, errors) = panels(1, 2, 8, 3.4, width_ratios=(1, 1.3))
    show_map(picture, read_map("resolutions"), norm=LogNorm(1e-3, 30), extent=(0, 3, 0, 3))
    picture.set(xticks=range(4), yticks=range(4), title="seven particles on 3 x 3 pixels")
    picture.grid(c="0.5")
    published = {"centre": "large; 1% at a factor of 64", "subsampled": "about 10%", "exact": ""}
    lines = []
    for method, colour in zip(published, list(COLOURS.values())[1:], strict=True):
        rows, random = read_rows("resolutions", method=method), read_rows("resolutions_random", method=method)[0]
        factors, worst = [row["factor"] for row in rows], [row["worst"] for row in rows]
        errors.loglog(factors, worst, "o-", ms=4, c=colour, label=method)
        found = (worst[0], worst[-1], random["median"], random["worst"])
        lines.append([f"`{method}`", published[method], *map(percent, found)])
    errors.set(xlabel="projected this many times finer", ylabel="worst pixel against a factor of 128 [%]")
    errors.set_xticks(factors, [f"{factor:.0f}" for factor in factors])
    errors.minorticks_off()
    errors.legend()
    save_figure(figure, "validation_resolutions")
    header = ["Method", "Published", "Factor 1", "Factor 64", "100 random sets: median", "Worst of them"]
    write_section("resolutions", table(header, lines))


if __name__ == "__main__":
    particle_line()
    pathological()
    gradient_maps()
    gradient_errors()
    galaxy_maps(read_map("galaxy_reference"))
    galaxy_statistics(read_map("galaxy_reference"))
    resolutions()
