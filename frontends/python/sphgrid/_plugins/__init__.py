"""Puts sphgrid behind the calls of other tools.

A plug-in changes how a kernel meets a cell, and nothing else: the particles, their periodic copies and the depth are
the tool's. Each tool has a module here with the version that it was tested on, and its `hooks`.
"""

from __future__ import annotations

import importlib
from importlib import metadata
from typing import Any

import numpy as np

from .._kernels import Kernel
from .._run import thread_count
from ._hooks import HandedBackWarning, Hook, Options, Patch

__all__ = ["HandedBackWarning", "Plug", "plug_into"]

TOOLS = ("swiftsimio", "yt", "pynbody", "sarracen", "synthesizer")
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
            for patch in reversed(applied.pop(self._tool, [])):
                patch.undo()

    def __enter__(self) -> Plug:
        return self

    def __exit__(self, *_: object) -> None:
        self.undo()

    def __repr__(self) -> str:
        return f"<sphgrid {'in' if self in plugs.get(self._tool, []) else 'taken out of'} {self._tool}>"


def plug_into(
    tool: str, *, threads: int | None = None, tolerance: float | None = None, sharp_rim: bool | None = None
) -> Plug:
    """Make a tool's own projections, slices, grids and columns converged, in its own units, kernel and orientation.

    Parameters
    ----------
    tool : "swiftsimio", "yt", "pynbody", "sarracen" or "synthesizer"
        swiftsimio gains ``backend="sphgrid"``. The others' calls stay as they are.
    threads : int
        By default, as many as the tool would use.
    tolerance : float
        As in `deposit`.
    sharp_rim : bool
        As in `deposit`. By default it holds wherever the tool divides by a weight, and always in swiftsimio, whose
        users divide its maps themselves.

    A call that sphgrid cannot serve goes to the tool, with one `HandedBackWarning` for each cause. The hooks are
    private to the tools, so a version that was not tested is first tried on small maps. If one has changed, that kind
    of output is left to the tool, with a warning.

    Raises
    ------
    RuntimeError
        If all the tool's hooks have changed. It is then left as it was.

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
    plug = Plug(name, Options(name, None if threads is None else thread_count(threads), tolerance, sharp_rim))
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
    def current() -> Options:
        return plugs[tool][-1]._options if plugs[tool] else Options(tool)

    module: Any = importlib.import_module(f"._{tool}", __name__)
    version, hooks = version_of(getattr(module, "DISTRIBUTION", tool)), module.hooks(current)
    is_tested = version.split(".")[:2] == module.TESTED.split(".")
    failures: dict[str, Exception] = {}
    applied[tool] = []
    for hook in hooks:
        try:
            applied[tool] += attach(hook, is_tested)
        except Exception as error:
            failures[hook.what] = error
    tested = f"It was tested with {tool} {module.TESTED}"
    outputs = [hook.what for hook in hooks if hook.probe is not None]
    if all(what in failures for what in outputs):
        first = failures[outputs[0]]
        raise RuntimeError(
            f"sphgrid cannot plug into {tool} {version}, whose private hooks have changed: {first}. {tested}."
        ) from first
    for what, failure in failures.items():
        current().warn(f"{what}, whose private hook has changed in version {version}: {failure}. {tested}")


def attach(hook: Hook, is_tested: bool) -> list[Patch]:
    """Applies a hook's patches, or none of them."""
    patches, probe = hook.patches(), None if is_tested else hook.probe
    theirs = None if probe is None else probe(False)
    try:
        for patch in patches:
            patch.apply()
        if probe is not None:
            compare(theirs, probe(True))
    except BaseException:
        for patch in patches:
            patch.undo()
        raise
    return patches


def version_of(tool: str) -> str:
    try:
        return metadata.version(tool)
    except metadata.PackageNotFoundError:
        return "of an unknown version"


def compare(theirs: Any, ours: Any) -> None:
    plain, plugged = np.asarray(theirs, float), np.asarray(ours, float)
    if plain.shape != plugged.shape or not abs(plugged - plain).max() < PROBE_TOLERANCE * plain.max():
        raise ValueError("its image of a well-resolved particle is not sphgrid's")
