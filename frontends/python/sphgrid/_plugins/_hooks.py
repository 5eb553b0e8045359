"""What the tools' modules share: replacing a hook, and handing a call back."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._deposits import deposit
from .._particles import Chunks
from .._run import MOST_THREADS, Report
from ._copies import copies

Function: TypeAlias = Callable[..., Any]
Array: TypeAlias = NDArray[Any]

ABSENT = object()


class HandedBackWarning(UserWarning):
    """A tool has done some work itself because sphgrid cannot, so the result may not be converged."""


class Unserved(Exception):
    """Hands a call back. The message says what cannot be served."""


class BadParticles(Unserved):
    """Some particles cannot be deposited, though the others can."""


@dataclass
class Options:
    """The settings of one `plug_into`."""

    tool: str
    threads: int | None = None
    tolerance: float | None = None
    sharp_rim: bool | None = None
    warned: set[str] = field(default_factory=set)

    def warn(self, cause: str) -> None:
        if cause not in self.warned:
            self.warned.add(cause)
            warnings.warn(f"sphgrid hands back to {self.tool}: {cause}", HandedBackWarning, stacklevel=3)

    def deposit(self, pos: Any, h: Any, mass: Any, **settings: Any) -> Array:
        """A deposit with these options, whose refusals hand the call back.

        `tool_threads` is what the tool would use, `shifts` its periodic copies along each axis, `is_for_mean` whether
        the result may be one half of a ratio, and `run` a function in place of `deposit`.
        """
        run, tool_threads = settings.pop("run", deposit), settings.pop("tool_threads")
        report, threads = Report(), self.threads or min(max(tool_threads, 1), MOST_THREADS)
        if (is_for_mean := settings.pop("is_for_mean", None)) is not None:
            settings["sharp_rim"] = is_for_mean if self.sharp_rim is None else self.sharp_rim
        if any(shifts := settings.pop("shifts", ())):
            others = {name: settings.pop(name, None) for name in ("fields", "where")}
            pos = Chunks(copies({"pos": pos, "h": h, "mass": mass, **others}, shifts, settings))
        try:
            grid: Array = run(pos, h, mass, **settings, threads=threads, tolerance=self.tolerance, report=report)
        except ValueError as error:
            if report.skipped > report.oversized:
                raise BadParticles("particles with a value that is not finite, no density or a negative h") from error
            raise Unserved(str(error).partition(" (")[0] if report.skipped else str(error)) from error
        return grid


# Gives the options in force.
Current: TypeAlias = Callable[[], Options]


class Patch:
    """A new value for an attribute of a module or a class, or for a key of a dict."""

    def __init__(self, owner: Any, name: str, value: Any) -> None:
        self.owner, self.name, self.value = owner, name, value
        self.before = (owner if isinstance(owner, dict) else vars(owner)).get(name, ABSENT)

    def apply(self) -> None:
        self._set(self.value)

    def undo(self) -> None:
        self._set(self.before)

    def _set(self, value: Any) -> None:
        if isinstance(self.owner, dict):
            self.owner[self.name] = value
            if value is ABSENT:
                del self.owner[self.name]
        elif value is not ABSENT:
            setattr(self.owner, self.name, value)
        elif self.name in vars(self.owner):
            delattr(self.owner, self.name)


class Hook(NamedTuple):
    """One kind of output of a tool. It is served or left alone, whatever becomes of the others."""

    what: str
    #: It raises if the tool is not as expected.
    patches: Callable[[], list[Patch]]
    #: Makes that output of a well-resolved particle through the tool, given whether sphgrid is plugged in.
    probe: Callable[[bool], Any] | None = None


def replace(owner: Any, name: str, make: Callable[[Function], Function]) -> Patch:
    """Replaces a function that must exist with ``make(original)``."""
    return Patch(owner, name, make(getattr(owner, name)))


def served(
    current: Current, original: Function, ours: Function, h: str, density: str | None, columns: Sequence[str]
) -> Function:
    """A stand-in for `original` that calls ``ours(options, ...)``, and hands back what that cannot serve.

    Both take the same arguments. `h`, `density` and `columns` name those that have a value for each particle.
    If only some particles are bad, only they are handed back, so that the two halves of a
    weighted mean are made alike.
    """
    parameters = list(inspect.signature(ours).parameters.values())[1:]
    signature = inspect.Signature(parameters)
    require_parameters(original, parameters)

    def by_particle(options: Options, call: inspect.BoundArguments) -> Any:
        arguments = call.arguments
        names = [name for name in (h, density, *columns) if name is not None and arguments.get(name) is not None]
        arrays = {name: np.asarray(arguments[name]) for name in names}
        good = (arrays[h] >= 0) & np.logical_and.reduce([np.isfinite(array) for array in arrays.values()])
        if density is not None:
            good &= arrays[density] != 0
        part = ours(options, **{**arguments, **{name: array[good] for name, array in arrays.items()}})
        arguments.update({name: array[~good] for name, array in arrays.items()})
        rest = original(*call.args, **call.kwargs)
        # A hook that adds to its caller's buffer gives no map.
        return rest if part is None else np.add(part, rest)

    def stand_in(*args: Any, **kwargs: Any) -> Any:
        options = current()
        try:
            try:
                call = signature.bind(*args, **kwargs)
            except TypeError as error:
                raise Unserved(f"a call with other arguments than expected ({error})") from error
            try:
                return ours(options, **call.arguments)
            except BadParticles as bad:
                result = by_particle(options, call)
                options.warn(str(bad))
                return result
        except Unserved as cause:
            options.warn(str(cause))
        return original(*args, **kwargs)

    return stand_in


def unserved(current: Current, original: Function, cause: str) -> Function:
    """A stand-in that only warns."""

    def stand_in(*args: Any, **kwargs: Any) -> Any:
        current().warn(cause)
        return original(*args, **kwargs)

    return stand_in


def callers(tool: str) -> Iterator[Mapping[str, Any]]:
    """The local variables of the tool's functions that have led to this call, from the nearest on.

    The tools make a mean from two calls of a hook, whose arguments look like those of any other.
    """
    frame = inspect.currentframe()
    while frame is not None:
        if str(frame.f_globals.get("__name__")).partition(".")[0] == tool:
            yield frame.f_locals
        frame = frame.f_back


def uncompiled(function: Function) -> Function:
    """The Python behind a function that numba compiles."""
    return getattr(function, "py_func", function)


def require_parameters(function: Function, parameters: Sequence[inspect.Parameter]) -> None:
    """The function must take these, but for optional ones at the end, which only some versions have.

    A compiled function may not tell its parameters. Each call is then checked as it comes.
    """
    try:
        found = list(inspect.signature(uncompiled(function)).parameters)
    except ValueError:
        return
    names = [parameter.name for parameter in parameters]
    if found != names[: len(found)] or any(lacking.default is lacking.empty for lacking in parameters[len(found) :]):
        raise TypeError(f"{function.__name__} takes ({', '.join(found)}), not ({', '.join(names)})")


def closed_above(upper: float) -> float:
    """The end of the half-open range that holds what a closed one ending at `upper` does."""
    return float(np.nextafter(upper, np.inf))
