"""Times sphgrid and its peers side by side, and writes the table and the figure of docs/performance.md.

Run it with `make bench-peers`, which sets the import path and holds every package to one thread.
"""

from __future__ import annotations

import platform
import time
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from page import number, panels, save_figure, table, write_section
from projectors import PROJECTORS, Projector, Render, tsc_with_abacusutils, tsc_with_sphgrid
from scenes import Array, Gas, Reference, fine_grained, galaxy, production

# A projector that would take more seconds than this is timed on a sample of the particles.
LONGEST = 5.0
SAMPLE_STEP = 400
PEERS = list(dict.fromkeys(projector.package for projector in PROJECTORS if projector.package != "sphgrid"))


@dataclass(frozen=True)
class Result:
    seconds: float
    # None if the time is extrapolated.
    error: float | None


Results = dict[Projector, Result]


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


def run_case(title: str, gas: Gas, side: int) -> Results:
    references = {kernel: Reference(gas, side, kernel) for kernel in {one.kernel for one in PROJECTORS}}
    results = {}
    for projector in PROJECTORS:
        results[projector] = measure(projector, gas, side, references[projector.kernel])
        print(f"{title}: {projector.name}: {describe(projector, results)}", flush=True)
    return results


def time_ratio(projector: Projector, results: Results) -> float:
    """Its time over that of sphgrid with the same kernel, at the default tolerance."""
    default = next(other for other in PROJECTORS if other.kernel == projector.kernel)
    return results[projector].seconds / results[default].seconds


def describe(projector: Projector, results: Results) -> str:
    result, ratio = results[projector], time_ratio(projector, results)
    if result.error is None:
        return f"about {number(ratio)}x"
    if projector.package == "sphgrid":
        return f"{number(1e3 * result.seconds)} ms, {number(result.error)}%"
    text = f"{number(ratio)}x, {number(result.error)}%"
    return f"**{text}**" if ratio < 1 else text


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
    figure, grid = panels(1, len(cases), 14, 4.6, sharex=True, sharey=True)
    colours = {"sphgrid": "k"} | {package: f"C{index}" for index, package in enumerate(PEERS)}
    for axes, (title, results) in zip(grid, cases.items(), strict=True):
        for package, colour in colours.items():
            variants = [projector for projector in PROJECTORS if projector.package == package]
            for projector, marker in zip(variants, "os^vDP", strict=False):
                result = results[projector]
                point = ([], []) if result.error is None else ([result.seconds], [result.error])
                axes.loglog(*point, marker, c=colour, label=projector.name)
        axes.set(title=title, xlabel="seconds")
        axes.grid(c="0.92")
    grid[0].set_ylabel("99th percentile of the error [%]")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    save_figure(figure, "peers")


def processor() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()


def report(cases: dict[str, Results], tsc: str) -> str:
    rows = [[one.name, *(describe(one, results) for results in cases.values())] for one in PROJECTORS]
    losses = []
    for peer in (projector for projector in PROJECTORS if projector.package != "sphgrid"):
        lost = [title for title, results in cases.items() if time_ratio(peer, results) < 1]
        if lost:
            losses.append(f"{peer.name} ({'every case' if len(lost) == len(cases) else ', '.join(lost)})")
    paragraphs = [
        table(["Projector", *cases], rows),
        "Each entry is a time and an error. A peer's time is a multiple of sphgrid's with the same kernel at the "
        "default\ntolerance. The error is the 99th percentile over 10,000 pixels, against direct quadrature of that "
        f"kernel. Runs that\nwould take over {LONGEST:.0f} s are extrapolated from a sample of the particles, "
        "and have no error. The galaxy has 120,000 particles.\nThe fine-grained case has 4 million, with supports of "
        "0.05 to 0.7 pixels. The production box has 4.1 million, 55% of them\nin haloes, stored cell by cell.",
        f"Faster than sphgrid's default, and bold above: {'; '.join(losses) or 'none'}.",
        tsc,
        "![Error against time](figures/peers.png)",
        f"Measured by `make bench-peers` on one thread of {processor()}, as the best of up to seven runs,\nwith "
        f"{', '.join(f'{package} {version(package)}' for package in [*PEERS, 'abacusutils'])}.",
    ]
    return "\n\n".join(paragraphs)


if __name__ == "__main__":
    inputs = {f"galaxy {side}²": (galaxy(), side) for side in (128, 512, 2048)}
    inputs["fine-grained 1024²"] = (fine_grained(4_000_000, 1024), 1024)
    box = production()
    inputs["production 1024²"] = (box, 1024)
    measured = {title: run_case(title, *case) for title, case in inputs.items()}
    draw(measured)
    write_section("bench-peers", report(measured, race_tsc(box, 256)), "performance.md")
