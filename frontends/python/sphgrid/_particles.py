"""The particles of a call, as columns that the library reads in place."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._units import Unit, Units
from ._wrappers import Mask, computed

# One number for each particle, or one for all.
Values: TypeAlias = NDArray[Any] | float

FACTORS = ("value", "weight", "divisor")


@dataclass(frozen=True, eq=False)
class Field:
    """What each particle adds to one output field: mass * value * weight / divisor, with any factor left out.

    ``Field()`` is the density, and ``Field(q, divisor=rho)`` the SPH estimate of q. The mean of q weighted by w is
    ``Field(q, weight=w, mass=False)`` over ``Field(w, mass=False)``.

    >>> import sphgrid
    >>> fields = [sphgrid.Field([6.0], divisor=[4.0]), sphgrid.Field([6.0], mass=False)]
    >>> sphgrid.deposit([[0.5] * 3], 0.0, 2.0, cells=1, lower=(0, 0), upper=(1, 1), fields=fields).ravel()
    array([3., 6.])
    """

    value: ArrayLike | None = None
    weight: ArrayLike | None = None
    divisor: ArrayLike | None = None
    mass: bool = True


@dataclass(frozen=True, eq=False)
class Components:
    """Vectors as three separate arrays, in place of one of the shape (n, 3). Any two may be one number.

    >>> import sphgrid
    >>> pos = sphgrid.Components([0.2, 0.3], [0.5, 0.5], 0.0)
    >>> sphgrid.deposit(pos, mass=1.0, method="ngp", cells=(2, 1), lower=(0, 0), upper=(1, 1))
    array([[[4., 0.]]])
    """

    x: ArrayLike
    y: ArrayLike
    z: ArrayLike


@dataclass(frozen=True, eq=False)
class Chunks:
    """Particles that arrive in pieces, in place of ``pos``. Only one piece need be in memory at a time.

    Each is a mapping with "pos" and any other arguments that describe particles, such as "h", "mass", "values",
    "fields" and "where". What it leaves out is taken from the call.

    >>> import sphgrid
    >>> pieces = ({"pos": [[x, 0.5, 0.5]], "h": [0.1]} for x in (0.25, 0.75))
    >>> sphgrid.deposit(sphgrid.Chunks(pieces), mass=1.0, cells=(2, 1), lower=(0, 0), upper=(1, 1)).round(5)
    array([[[2., 2.]]])
    """

    pieces: Iterable[Mapping[str, Any]]


Vectors: TypeAlias = ArrayLike | Components


@dataclass(slots=True)
class Factors:
    mass: bool
    value: Values | None = None
    weight: Values | None = None
    divisor: Values | None = None

    def powers(self, index: int) -> list[tuple[str, int]]:
        """The roles whose units make up the unit of field `index`."""
        return [("mass", 1)] * self.mass + [(f"value {index}", 1), (f"weight {index}", 1), (f"divisor {index}", -1)]


class Columns:
    """One set of particles without units, as the compiled module reads it."""

    def __init__(
        self,
        units: Units,
        pos: Vectors,
        h: ArrayLike | None = None,
        mass: ArrayLike | None = None,
        values: Sequence[ArrayLike] = (),
        fields: Sequence[Field] | None = None,
        where: ArrayLike | None = None,
        line: ArrayLike | None = None,
        velocity: Vectors | None = None,
        width: ArrayLike | None = None,
    ) -> None:
        if line is not None and velocity is not None:
            raise ValueError("give either line or velocity, not both")
        self._units = units
        self._hidden: list[NDArray[np.bool_]] = []
        pos = changed("pos", pos, lambda _, given: computed(given))
        self.count = count_of(pos)
        self.position = self.vectors("length", "pos", pos)
        self.h = self.optional("length", "h", h)
        self.mass = self.optional("mass", "mass", mass)
        self.line = self.optional("line", "line", line)
        self.velocity = None if velocity is None else self.vectors("line", "velocity", velocity)
        self.width = self.optional("line", "width", width)
        self.fields = self._fields(values, fields)
        self._where = None if where is None else self._selection(where)

    @property
    def has_masked_arrays(self) -> bool:
        return bool(self._hidden)

    @property
    def mask(self) -> tuple[Values, float] | None:
        """A column, and the value in it that marks a live particle. One mask alone is not copied."""
        if not self._hidden:
            return None if self._where is None else (self._where, 1.0)
        hidden = self._hidden[0]
        for other in self._hidden[1:] + ([] if self._where is None else [~self._where]):
            hidden = hidden | other
        return hidden, 0.0

    def field_units(self, per_cell: list[tuple[str, int]]) -> list[Unit | None]:
        """`per_cell` has the roles and powers that turn the unit of an amount into that of a cell."""
        return [self._units.product(field.powers(index) + per_cell) for index, field in enumerate(self.fields)]

    def column(self, role: str, name: str, given: Any) -> Values:
        array, mask = self._units.strip_masked(role, name, given)
        if array.shape not in ((), (self.count,)):
            raise ValueError(f"{name} must be one number or have the shape ({self.count},), not {array.shape}")
        self._note(mask)
        return float(array) if array.ndim == 0 else readable(array)

    def optional(self, role: str, name: str, given: Any) -> Values | None:
        return None if given is None else self.column(role, name, given)

    def vectors(self, role: str, name: str, given: Any) -> list[Values]:
        if isinstance(given, Components):
            return [self.column(role, f"{name}.{axis}", getattr(given, axis)) for axis in "xyz"]
        array, mask = self._units.strip_masked(role, name, given)
        if array.shape != (self.count, 3) and (array.shape, self.count) != ((0,), 0):
            raise ValueError(f"{name} must have the shape (n, 3) for n particles, not {array.shape}")
        self._note(mask)
        return list(readable(array).reshape(self.count, 3).T)

    def _note(self, mask: Mask) -> None:
        if mask is not None:
            self._hidden.append(np.broadcast_to(mask.any(axis=1) if mask.ndim == 2 else mask, self.count))

    def _selection(self, where: ArrayLike) -> NDArray[np.bool_]:
        units = Units()
        selection, mask = units.strip_masked("where", "where", where)
        if units["where"] is not None:
            raise ValueError("where must be plain booleans, without units")
        if selection.dtype != bool or selection.shape != (self.count,):
            found = f"{selection.dtype} of the shape {selection.shape}"
            raise ValueError(f"where must be {self.count} booleans, one for each particle, not {found}")
        self._note(mask)
        return selection

    def _fields(self, values: Any, fields: Sequence[Field] | None) -> list[Factors]:
        # One array would be taken for as many constants as there are particles.
        if not isinstance(values, list | tuple) and np.ndim(values) != 2:
            raise ValueError("values must be a list of arrays, one for each field after the first")
        if fields is None:
            factors = [Factors(True)]
            for index, value in enumerate(values[: _core.MAX_FIELDS]):
                factors.append(Factors(True, self.column(f"value {index + 1}", f"values[{index}]", value)))
        elif len(values):
            raise ValueError("give either values or fields, not both")
        elif isinstance(fields, Field) or not all(isinstance(field, Field) for field in fields):
            raise ValueError("fields must be a list of sphgrid.Field")
        else:
            factors = [self._factors(index, field) for index, field in enumerate(fields)]
        if not 1 <= len(factors) <= _core.MAX_FIELDS:
            raise ValueError(f"there must be 1 to {_core.MAX_FIELDS} fields, that of the mass included")
        return factors

    def _factors(self, index: int, field: Field) -> Factors:
        if not isinstance(field.mass, bool | np.bool_):
            raise ValueError(f"fields[{index}].mass must be True or False; the masses are an argument of the call")
        columns = (self.optional(f"{of} {index}", f"fields[{index}].{of}", getattr(field, of)) for of in FACTORS)
        return Factors(bool(field.mass), *columns)


def mapped(particles: Mapping[str, Any], change: Callable[[str, Any], Any]) -> dict[str, Any]:
    """The arguments of `Columns`, with ``change(name, array)`` in place of each array or number.

    What is malformed stays as it is, for `Columns` to refuse.
    """
    result = dict(particles)
    for name, given in particles.items():
        if name not in ("values", "fields"):
            result[name] = changed(name, given, change)
        elif isinstance(given, list | tuple) or (name == "values" and np.ndim(given) == 2):
            items = enumerate(given[: _core.MAX_FIELDS + 1])
            result[name] = [changed(f"{name}[{index}]", item, change) for index, item in items]
    return result


def changed(name: str, given: Any, change: Callable[[str, Any], Any]) -> Any:
    if isinstance(given, Components):
        return Components(*(changed(f"{name}.{axis}", getattr(given, axis), change) for axis in "xyz"))
    if isinstance(given, Field):
        value, weight, divisor = (changed(f"{name}.{part}", getattr(given, part), change) for part in FACTORS)
        return Field(value, weight, divisor, given.mass)
    return None if given is None else change(name, given)


def count_of(pos: Vectors) -> int:
    if isinstance(pos, Chunks):
        raise ValueError("an estimator needs all particles at once, not in chunks")
    for array in (pos.x, pos.y, pos.z) if isinstance(pos, Components) else (pos,):
        if shape := (len(array),) if isinstance(array, list | tuple) else np.shape(array):
            return int(shape[0])
    raise ValueError("pos must hold an array, of the shape (n, 3) or as Components")


def readable(array: NDArray[Any]) -> NDArray[Any]:
    """The array itself, unless it is byte-swapped or its floats are neither single nor double."""
    is_native = array.dtype.isnative and (array.dtype.kind != "f" or array.itemsize in (4, 8))
    return array if is_native else array.astype(float)
