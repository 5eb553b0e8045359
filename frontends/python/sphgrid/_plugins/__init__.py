"""Puts sphgrid behind the calls of other tools.

Each tool has a module here with the version that it was tested on, `patches`, which says what to replace, and `probe`,
which makes small maps through those hooks.
"""

from __future__ import annotations

import importlib
from importlib import metadata
from typing import Any

import numpy as np

from .._kernels import Kernel
from .._run import thread_count
from ._hooks import HandedBackWarning, Options, Patch

__all__ = ["HandedBackWarning", "Plug", "plug_into"]

TOOLS = ("swiftsimio", "yt", "pynbody", "sarracen")
# The probes' kernels span many pixels, so the tools' own maps are within a few percent of converged. A change of
# kernel, support or orientation is several times that.
PROBE_TOLERANCE = 0.08

# For each tool that is plugged into: the plugs in force, the last of which sets the options, and what they replaced.
plugs: dict[str, list[Plug]] = {}
applied: dict[str, list[Patch]] = {}


class Plug:
    """What `plug_into` returns. `undo`, or the end of a ``with`` statement, leaves the tool as it was."""

    def __init__(self, tool: str, options: Options) -> None:
        self._tool, self._options = tool, options

    def undo(self) -> None:
        """Takes sphgrid out of the tool, unless another plug is still in force. A second call does nothing."""
        in_force = plugs.get(self._tool, [])
        if self in in_force:
            in_force.remove(self)
        if not in_force:
            for patch in applied.pop(self._tool, []):
                patch.undo()

    def __enter__(self) -> Plug:
        return self

    def __exit__(self, *_: object) -> None:
        self.undo()

    def __repr__(self) -> str:
        return f"<sphgrid {'in' if self in plugs.get(self._tool, []) else 'taken out of'} {self._tool}>"


def plug_into(tool: str, *, threads: int | None = None, tolerance: float | None = None) -> Plug:
    """Make a tool's own projections, slices and grids converged, in its own units, kernel and orientation.

    Parameters
    ----------
    tool : "swiftsimio", "yt", "pynbody" or "sarracen"
        swiftsimio gains ``backend="sphgrid"``. The others' calls stay as they are.
    threads : int
        By default, as many as the tool would use.
    tolerance : float
        As in `deposit`.

    A call that sphgrid cannot serve goes to the tool, with one `HandedBackWarning` for each cause. The hooks are
    private to the tools, so a version that was not tested is first tried on a small map.

    Raises
    ------
    RuntimeError
        If the tool's hooks have changed. It is then left as it was.

    Examples
    --------
    >>> with sphgrid.plug_into("yt"):  # doctest: +SKIP
    ...     yt.ProjectionPlot(snapshot, "z", ("gas", "density")).save()
    """
    name = str(tool).lower()
    if name not in TOOLS:
        raise ValueError(f"unknown tool {tool!r}; choose from {', '.join(TOOLS)}")
    # Bad options are refused now. Later they would make every call go back to the tool.
    Kernel("cubic", tolerance=tolerance)
    plug = Plug(name, Options(name, None if threads is None else thread_count(threads), tolerance))
    importlib.import_module(name)
    plugs.setdefault(name, []).append(plug)
    try:
        if name not in applied:
            install(name)
    except BaseException:
        plug.undo()
        raise
    return plug


def install(tool: str) -> None:
    module: Any = importlib.import_module(f"._{tool}", __name__)
    version = version_of(tool)
    is_tested = version.split(".")[:2] == module.TESTED.split(".")
    try:
        patches = module.patches(lambda: plugs[tool][-1]._options if plugs[tool] else Options(tool))
        theirs = None if is_tested else module.probe(plugged=False)
        applied[tool] = patches
        for patch in patches:
            patch.apply()
        if theirs is not None:
            compare(theirs, module.probe(plugged=True))
    except Exception as error:
        raise RuntimeError(
            f"sphgrid cannot plug into {tool} {version}, whose private hooks have changed: {error}. "
            f"It was tested with {tool} {module.TESTED}."
        ) from error


def version_of(tool: str) -> str:
    try:
        return metadata.version(tool)
    except metadata.PackageNotFoundError:
        return "of an unknown version"


def compare(theirs: dict[str, Any], ours: dict[str, Any]) -> None:
    for kind, image in theirs.items():
        plain, plugged = np.asarray(image, float), np.asarray(ours[kind], float)
        if plain.shape != plugged.shape or not abs(plugged - plain).max() < PROBE_TOLERANCE * plain.max():
            raise ValueError(f"its {kind} of a well-resolved particle is not sphgrid's")
