"""Checks the shapes of a call's settings. The library checks their values."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._units import Units, unitless


def listed(name: str, array: NDArray[Any], *counts: int) -> list[float]:
    if array.ndim != 1 or len(array) not in counts:
        raise ValueError(f"{name} must have {' or '.join(map(str, counts))} entries, not the shape {array.shape}")
    return [float(value) for value in array.tolist()]


def numbers(name: str, given: Any, *counts: int) -> list[float]:
    return listed(name, unitless(name, given), *counts)


def lengths(units: Units, name: str, given: Any, *counts: int) -> list[float]:
    return listed(name, units.strip("length", name, given), *counts)


def single(name: str, array: NDArray[Any]) -> float:
    if array.ndim:
        raise ValueError(f"{name} must be one number, not an array of the shape {array.shape}")
    return float(array)


def number(name: str, given: Any) -> float:
    return given if type(given) is float else single(name, unitless(name, given))


def whole(name: str, given: Any) -> int:
    value = given if type(given) is int else number(name, given)
    if not (0 <= value < 2**63 and value == int(value)):
        raise ValueError(f"{name} must be a whole number that is not negative, not {given}")
    return int(value)


def wholes(name: str, given: Any, count: int) -> list[int]:
    """One number stands for all."""
    if not isinstance(given, list | tuple) and np.ndim(given) == 0:
        return [whole(name, given)] * count
    if len(given) != count:
        raise ValueError(f"{name} must be {count} whole numbers for this output, not {given}")
    return [whole(f"each of {name}", value) for value in given]
