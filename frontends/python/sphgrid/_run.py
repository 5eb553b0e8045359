"""What a call of the compiled module needs and gives back: settings, threads, memory and the report."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._numbers import whole
from ._particles import Values
from ._units import Unit

# More than any machine has cores, and fewer than exhaust it.
MOST_THREADS = 4096
# A larger workspace belongs to a job that takes far longer than its pages do to map, so it is given back.
LARGEST_KEPT_WORKSPACE = 256 << 20


@dataclass(frozen=True)
class Probes:
    """Sight lines, boxes or points, in place of a view."""

    kind: str
    count: int
    #: The x, y and z of each one's two vectors.
    vectors: Sequence[Sequence[Values]]
    period: Sequence[float]

    def shape(self) -> list[int]:
        return [self.count]


class DepositSettings(NamedTuple):
    view: _core.View | Probes
    method: str
    table: _core.Table | None
    backend: str
    is_long: bool
    progress: Callable[[int], object] | None


class EstimatorSettings(NamedTuple):
    estimator: str
    neighbours: int
    walls: Sequence[Sequence[float]]
    max_faces: int
    ghosts: int
    known: Sequence[Sequence[float]]
    cell_volumes: Values | None
    table: _core.Table | None
    backend: str


@dataclass
class Report:
    """What became of the particles of a call. Pass one as ``report``, and it is filled in, even if some are bad.

    >>> import sphgrid
    >>> report, grid = sphgrid.Report(), dict(cells=8, lower=(0, 0), upper=(1, 1))
    >>> _ = sphgrid.deposit([[0.5] * 3] * 2, [0.1, -0.1], 1.0, **grid, skip_invalid=True, report=report)
    >>> report.deposited, report.skipped, report.first_skipped
    (1, 1, 1)
    """

    #: Particles that may reach the grid, or that got a size.
    deposited: int = 0
    #: Valid particles that are out of view.
    culled: int = 0
    #: Those left out by ``where`` or by a masked array.
    masked: int = 0
    #: Bad particles, and the index of the first if there are any.
    skipped: int = 0
    first_skipped: int = 0
    #: Those of the skipped that have too many periodic copies, lie outside the walls, or have too many faces.
    oversized: int = 0
    outside: int = 0
    overgrown: int = 0
    #: Voronoi cells that were cut down to their ``cell_volumes``.
    trimmed: int = 0
    #: Results that could change with particles from outside the ``known`` box, and the corners of the box they need.
    uncertain: int = 0
    needed: Sequence[Sequence[float]] | None = None


# The counts of a report by name, and the message for its skipped particles if there are any.
Outcome: TypeAlias = tuple[list[tuple[str, int]], str | None]


@dataclass(frozen=True)
class Part:
    """What some of a call's particles have added up to, with the unit of each field."""

    grid: NDArray[np.float64]
    units: list[Unit | None]
    outcome: Outcome

    @property
    def count(self) -> int:
        return sum(count for name, count in self.outcome[0] if name in ("deposited", "culled", "masked", "skipped"))

    def then(self, later: Part) -> Part:
        """The sum with the particles that follow. It changes neither, since dask may run a task again."""
        if not self.count or not later.count:
            return later if later.count else self
        if list(map(str, self.units)) != list(map(str, later.units)):
            found = " and in ".join(", ".join(map(str, part.units)) for part in (self, later))
            raise ValueError(f"the blocks must agree on their units, but give fields in {found}")
        ours, theirs = dict(self.outcome[0]), dict(later.outcome[0])
        counts = {name: ours[name] + theirs[name] for name in ours}
        is_first = ours["skipped"] or not theirs["skipped"]
        counts["first_skipped"] = ours["first_skipped"] if is_first else self.count + theirs["first_skipped"]
        return Part(self.grid + later.grid, self.units, (list(counts.items()), self.outcome[1] or later.outcome[1]))


def conclude(
    outcome: Outcome,
    report: Report | None,
    skip_invalid: bool,
    needed: Sequence[Sequence[float]] | None = None,
) -> None:
    """Fills in the report, and raises if particles were skipped that should not have been."""
    counts, message = dict(outcome[0]), outcome[1]
    if report is not None:
        vars(report).update(vars(Report(**counts, needed=needed if counts.get("uncertain") else None)))
    if counts.get("uncertain"):
        raise ValueError(f"{message} ({counts['uncertain']} uncertain)")
    if message is not None and not skip_invalid:
        cause = message.partition("; the rest")[0]
        raise ValueError(
            f"{cause} ({counts['skipped']} skipped, the first at index {counts['first_skipped']}); "
            "pass skip_invalid=True to get the result without them"
        )


def zeros(*shape: int) -> NDArray[np.float64]:
    if prod(shape) >= 2**60:
        raise MemoryError(f"an output of the shape {shape} is too large for the address space")
    return np.zeros(shape)


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(threads: int | None) -> int:
    count = all_cores() if threads is None else whole("threads", threads)
    if not 1 <= count <= MOST_THREADS:
        raise ValueError(f"threads must lie between 1 and {MOST_THREADS}, or be None for all cores, not {threads}")
    return count


class Kept(threading.local):
    """What one Python thread keeps from call to call."""

    pool: _core.Pool | None = None
    workspace: NDArray[np.uint8] | None = None


kept = Kept()


class Loan:
    """The threads and the workspace of one call, in a ``with`` statement. They are kept for the next if it succeeds."""

    def __init__(self, threads: int | None) -> None:
        count, pool = thread_count(threads), None
        if count > 1:
            pool, kept.pool = kept.pool, None
        is_usable = pool is not None and (pool.threads, pool.process) == (count, os.getpid())
        self.pool = pool if pool is not None and is_usable else _core.Pool(count)
        self._workspace, kept.workspace = kept.workspace, None

    def workspace(self, size: int) -> NDArray[np.uint8]:
        if self._workspace is None or len(self._workspace) < size:
            self._workspace = None
            self._workspace = np.empty(size, np.uint8)
        return self._workspace[:size]

    def __enter__(self) -> Loan:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure is None and self.pool.threads > 1:
            kept.pool = self.pool
        if failure is None and self._workspace is not None and len(self._workspace) <= LARGEST_KEPT_WORKSPACE:
            kept.workspace = self._workspace
