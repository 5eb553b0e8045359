"""Takes units off the arguments of a call and puts them on its result, for unyt, astropy and pynbody.

None of those is imported here: an argument that carries one's units shows that it is loaded already.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._wrappers import PLAIN_TYPES, Mask, holds_wrappers, layers, mask_of

LIBRARIES = ("unyt", "astropy", "pynbody")


@dataclass(frozen=True)
class Unit:
    """A unit of one of the libraries."""

    library: str
    native: Any
    # pynbody's units may hold a and h, which a snapshot gives values to.
    snapshot: Any = None

    def __str__(self) -> str:
        return f"{self.library}'s '{self.native}'"

    def factor_to(self, other: Unit) -> float:
        if self.library == "astropy":
            return float(self.native.to(other.native))
        if self.library == "pynbody":
            snapshot = other.snapshot if self.snapshot is None else self.snapshot
            context = {} if snapshot is None else snapshot.conversion_context()
            return float(self.native.ratio(other.native, **context))
        return float(self.native.get_conversion_factor(other.native)[0])

    def on(self, array: NDArray[np.float64]) -> Any:
        """The array with this unit, without a copy."""
        if self.library == "astropy":
            return array << self.native
        if self.library == "unyt":
            return sys.modules["unyt"].unyt_array(array, self.native)
        result = array.view(sys.modules["pynbody"].array.SimArray)
        result.units, result.sim = self.native, self.snapshot
        return result


def library_of(thing: object) -> str | None:
    packages = (kind.__module__.partition(".")[0] for kind in type(thing).__mro__)
    return next((package for package in packages if package in LIBRARIES), None)


def unit_of(name: str, given: Any) -> Unit | None:
    """The unit that an array or a number carries. One that cannot be converted is refused."""
    if type(given) in PLAIN_TYPES:
        return None
    kind = f"{type(given).__module__.partition('.')[0]}.{type(given).__name__}"
    if hasattr(given, "cosmo_factor"):
        raise ValueError(
            f"{name} is a {kind}, which may be comoving or physical; pass plain numbers, "
            "or use sphgrid.plug_into('swiftsimio')"
        )
    unit = getattr(given, "units", None)
    unit = getattr(given, "unit", None) if unit is None else unit
    if unit is None or type(unit).__name__ == "NoUnit":
        return None
    library = library_of(unit)
    if library is None:
        raise ValueError(f"{name} is a {kind} in '{unit}', and only the units of {', '.join(LIBRARIES)} are converted")
    # These are astropy's magnitudes and dex, and unyt's degrees Celsius.
    if hasattr(unit, "function_unit") or getattr(unit, "base_offset", None):
        raise ValueError(f"{name} is in '{unit}', which is not proportional to the quantity; convert it first")
    # An array holds its snapshot weakly, so the result takes the whole one and not a passing part of it.
    snapshot = getattr(getattr(given, "sim", None), "ancestor", None) if library == "pynbody" else None
    return Unit(library, unit, snapshot)


def bare(name: str, given: Any) -> NDArray[Any]:
    """The numbers alone, without a copy where there is an array of them."""
    try:
        array = np.asarray(given)
    except ValueError as error:
        raise ValueError(f"{name} is not an array of numbers: {error}") from error
    if array.dtype.kind not in "fiub":
        raise ValueError(f"{name} must hold real numbers, not {type(given).__name__} of {array.dtype}")
    return array


def unwrapped(name: str, given: Any) -> tuple[NDArray[Any], Unit | None, Mask]:
    """The numbers, and the unit and the mask of whichever of their wrappers have them."""
    if type(given) in PLAIN_TYPES:
        return bare(name, given), None, None
    unit, masks = None, []
    for layer in layers(given):
        unit = unit or unit_of(name, layer)
        masks.append(mask_of(layer))
    array = bare(name, layer)
    found = [np.broadcast_to(mask, array.shape) for mask in masks if mask is not None]
    return array, unit, reduce(np.logical_or, found) if found else None


def unitless(name: str, given: Any) -> NDArray[Any]:
    units = Units()
    array = units.strip("number", name, given)
    if units["number"] is not None:
        raise ValueError(f"{name} must be plain numbers, without units")
    return array


class Units:
    """The units of one call.

    The first argument of each role, such as "length", sets that role's unit, or that it has none. Later ones are
    converted to it. Plain numbers pass among units only if they mean the same in any: zeros and infinities.
    """

    def __init__(self) -> None:
        self._first: dict[str, tuple[str, Unit | None]] = {}

    def __getitem__(self, role: str) -> Unit | None:
        return self._first[role][1] if role in self._first else None

    def derive(self, role: str, name: str, powers: list[tuple[str, int]]) -> None:
        """Sets a role's unit to a product of others'."""
        self._first[role] = name, self.product(powers) if any(self[other] for other, _ in powers) else None

    def strip(self, role: str, name: str, given: Any) -> NDArray[Any]:
        """A setting as plain numbers in the role's unit."""
        array, mask = self.strip_masked(role, name, given)
        if mask is not None and mask.any():
            raise ValueError(f"{name} has masked entries, which only the particles' arrays may have")
        return array

    def strip_masked(self, role: str, name: str, given: Any) -> tuple[NDArray[Any], Mask]:
        """The argument as plain numbers in the role's unit, and which of them are masked."""
        if isinstance(given, list | tuple) and holds_wrappers(given):
            items = [self.strip_masked(role, name, item) for item in given]
            stacked = bare(name, [array for array, _ in items])
            if all(mask is None for _, mask in items):
                return stacked, None
            return stacked, np.array([np.zeros(array.shape, bool) if mask is None else mask for array, mask in items])
        array, unit, mask = unwrapped(name, given)
        return self._converted(role, name, array, unit), mask

    def _converted(self, role: str, name: str, array: NDArray[Any], unit: Unit | None) -> NDArray[Any]:
        if role not in self._first:
            if unit is None and array.size < 4 and is_scale_free(array):
                return array
            self._check_library(name, unit)
            self._first[role] = name, unit
            return array
        first, wanted = self._first[role]
        if unit is None:
            if wanted is not None and not is_scale_free(array):
                raise ValueError(f"{first} is in {wanted} but {name} has no unit; give units to both or to neither")
            return array
        if wanted is None:
            raise ValueError(f"{name} is in {unit} but {first} has no unit; give units to both or to neither")
        self._check_library(name, unit)
        try:
            factor = unit.factor_to(wanted)
        except Exception as error:
            raise ValueError(f"{name} is in {unit}, which does not convert to {wanted} of {first}") from error
        return array if factor == 1 else np.asarray(np.multiply(array, factor, dtype=float))

    def _check_library(self, name: str, unit: Unit | None) -> None:
        for other_name, other in self._first.values():
            if unit is not None and other is not None and unit.library != other.library:
                raise ValueError(f"{name} is in {unit} but {other_name} is in {other}; use one library's units")

    def product(self, powers: Iterable[tuple[str, int]]) -> Unit | None:
        """The product of the roles' units, each to its power. The role "solid angle" is always in steradians."""
        known = [unit for _, unit in self._first.values() if unit is not None]
        if not known:
            return None
        library, snapshot = known[0].library, known[0].snapshot
        module = sys.modules["unyt" if library == "unyt" else f"{library}.units"]
        total = known[0].native ** 0 if library == "unyt" else module.Unit(1)
        for role, power in powers:
            unit = Unit(library, module.Unit("sr")) if role == "solid angle" else self[role]
            if unit is not None:
                total = total * unit.native**power
        return Unit(library, total, snapshot)


def is_scale_free(array: NDArray[Any]) -> bool:
    return bool(((array == 0) | np.isinf(array)).all())


def with_units(grid: NDArray[np.float64], units: list[Unit | None]) -> Any:
    """The fields with their units: one array if those are all the same, or else a tuple."""
    first = units[0]
    if first is None:
        return grid
    if all(str(unit) == str(first) for unit in units):
        return first.on(grid)
    return tuple(field if unit is None else unit.on(field) for field, unit in zip(grid, units, strict=True))
