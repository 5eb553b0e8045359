"""Times sphgrid and its peers side by side, and writes the tables and the figure of docs/performance.md.

Run it with `make bench-peers`, which sets the import path and holds every package to one thread.
"""

from __future__ import annotations

import platform
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np
from page import number, panels, save_figure, table, write_section
from projectors import PROJECTORS, Projector, Render, tsc_with_abacusutils, tsc_with_sphgrid
from scenes import Array, Gas, Reference, fine_grained, galaxy, production

# A projector that would take more seconds than this is timed on a sample of the particles.
LONGEST = 5.0
SAMPLE_STEP = 400
MARKERS = "os^vDPX*p<>h"
PEERS = list(dict.fromkeys(projector.package for projector in PROJECTORS if projector.package != "sphgrid"))


@dataclass(frozen=True)
class Result:
    seconds: float
    # None if the time is extrapolated.
    error: float | None


Results = dict[Projector, Result]


@dataclass(frozen=True)
class Case:
    scene: str
    gas: Gas
    side: int
    description: str

    @property
    def title(self) -> str:
        return f"{self.scene} {self.side}²"


def best_time(render: Render, budget: float) -> tuple[float, Array]:
    """The shortest of up to seven runs, which stop once they have used the budget."""
    times: list[float] = []
    while len(times) < 7 and sum(times) <= budget:
        start = time.perf_counter()
        image = render()
        times.append(time.perf_counter() - start)
    return min(times), image


def measure(projector: Projector, gas: Gas, side: int, reference: Reference) -> Result:
    almost_empty = projector.set_up(gas.thinned(len(gas.mass) // 2), side)
    almost_empty()  # Compiles.
    fixed = best_time(almost_empty, 0.1)[0]

    def extrapolated(step: int) -> float:
        return fixed + step * (best_time(projector.set_up(gas.thinned(step), side), 0.2)[0] - fixed)

    expected = extrapolated(SAMPLE_STEP)
    # So small a sample also multiplies the jitter of the fixed cost, so a larger one follows where that is quick.
    if LONGEST < expected < 4 * LONGEST:
        expected = extrapolated(SAMPLE_STEP // 10)
    if expected > LONGEST and projector.package != "sphgrid":
        return Result(expected, None)
    seconds, image = best_time(projector.set_up(gas, side), 0.6)
    return Result(seconds, reference.error(image))


def run_case(case: Case) -> Results:
    gas, side = case.gas, case.side
    references = {kernel: Reference(gas, side, kernel) for kernel in {one.kernel for one in PROJECTORS}}
    results = {}
    for projector in PROJECTORS:
        results[projector] = measure(projector, gas, side, references[projector.kernel])
        entries = describe_time(projector, results), describe_error(projector, results)
        print(f"{case.title}: {projector.name}: time {entries[0]}, error {entries[1]}", flush=True)
    return results


def default_for(projector: Projector) -> Projector:
    """sphgrid with the same kernel, at the default tolerance and on the default back end."""
    return next(other for other in PROJECTORS if other.kernel == projector.kernel)


def describe_time(projector: Projector, results: Results) -> str:
    result, default = results[projector], default_for(projector)
    seconds, ratio = result.seconds, result.seconds / results[default].seconds
    text = f"{number(1e3 * seconds)} ms" if seconds < 0.995 else f"{number(seconds)} s"
    if result.error is None:
        text = f"about {text}"
    if projector == default:
        return text
    factor = number(max(ratio, 1 / ratio))
    if factor == number(1):
        return f"{text} (the same)"
    if ratio > 1:
        return f"{text} ({factor}x slower)"
    return f"{text} ({factor}x faster)" if projector.package == "sphgrid" else f"**{text} ({factor}x faster)**"


def describe_error(projector: Projector, results: Results) -> str:
    error = results[projector].error
    if error is None:
        return "not run in full"
    # Without an exponent, so that a column can be compared at a glance.
    digits = np.format_float_positional(error, precision=2, fractional=False, trim="-")
    return f"{digits if error < 1e-3 else number(error)}%"


def race_tsc(gas: Gas, side: int) -> str:
    tsc_with_abacusutils(gas, side)()  # Compiles.
    (ours, density), (theirs, other) = (
        best_time(one(gas, side), 1.5) for one in (tsc_with_sphgrid, tsc_with_abacusutils)
    )
    return (
        f"TSC of the production box on a periodic {side}³ grid takes {number(1e3 * ours)} ms in double precision. "
        f"abacusutils takes\n{number(theirs / ours)} times that in single precision, and the two differ by at most "
        f"{number(abs(other - density).max() / density.max())} of the peak."
    )


def draw(cases: dict[str, Results]) -> None:
    figure, grid = panels(1, len(cases), 14, 4.8, sharex=True, sharey=True)
    colours = {"sphgrid": "k"} | {package: f"C{index}" for index, package in enumerate(PEERS)}
    for axes, (title, results) in zip(grid, cases.items(), strict=True):
        for package, colour in colours.items():
            variants = [projector for projector in PROJECTORS if projector.package == package]
            for projector, marker in zip(variants, MARKERS[: len(variants)], strict=True):
                result = results[projector]
                point = ([], []) if result.error is None else ([result.seconds], [result.error])
                axes.loglog(*point, marker, c=colour, label=projector.name)
        axes.set(title=title, xlabel="seconds")
        axes.grid(c="0.92")
    grid[0].set_ylabel("99th percentile of the error [%]")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    save_figure(figure, "peers")


def processor() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()


def case_table(cases: list[Case]) -> str:
    rows = []
    for case in cases:
        low, middle, high = (number(radius) for radius in np.percentile(case.gas.support, [5, 50, 95]) * case.side)
        count = number(len(case.gas.mass) / 1e6)
        rows.append([case.title, f"{count} million: {case.description}", f"{middle} ({low} to {high})"])
    return table(["Case and pixels", "Particles", "Support in pixels: median (5th to 95th percentile)"], rows)


def result_table(heading: str, describe: Callable[[Projector, Results], str], measured: dict[str, Results]) -> str:
    rows = []
    for projector in PROJECTORS:
        name = f"**{projector.name}**" if projector == default_for(projector) else projector.name
        rows.append([name, *(describe(projector, results) for results in measured.values())])
    return table([heading, *measured], rows)


def report(cases: list[Case], measured: dict[str, Results], tsc: str) -> str:
    paragraphs = [
        case_table(cases),
        "**Times.** Each bold name is sphgrid with its defaults. The rows below it use the same kernel, and are\n"
        f"compared with it. A peer that would take over {LONGEST:.0f} s is timed on a sample of the particles, "
        'and reads "about".',
        result_table("Time for a map, on one thread", describe_time, measured),
        "**Errors.** Of 10,000 pixels, 99% are this close to direct quadrature of the projector's own kernel.",
        result_table("Relative error of a pixel", describe_error, measured),
        "![Error against time](figures/peers.png)",
        tsc,
        f"Measured by `make bench-peers` on one thread of {processor()}, as the best of up to seven runs,\nwith "
        f"{', '.join(f'{package} {version(package)}' for package in [*PEERS, 'abacusutils'])}.",
    ]
    return "\n\n".join(paragraphs)


if __name__ == "__main__":
    disc, box = galaxy(), production()
    inputs = [Case("galaxy", disc, side, "the bundled disc, face-on") for side in (128, 512, 2048)]
    inputs.append(Case("fine-grained", fine_grained(4_000_000, 1024), 1024, "uniform, stored in strips"))
    inputs.append(Case("production", box, 1024, "a box with 55% in haloes, stored cell by cell"))
    outcome = {case.title: run_case(case) for case in inputs}
    draw(outcome)
    write_section("bench-peers", report(inputs, outcome, race_tsc(box, 256)), "performance.md")
