"""Looks through the layers around an array, each of which may hold a mask or a unit that NumPy would drop.

No library is imported here: an argument of one of its types shows that it is loaded already.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# True where a number is to be left out.
Mask: TypeAlias = NDArray[np.bool_] | None

PLAIN_TYPES = frozenset({bool, float, int, np.ndarray, np.bool_, np.float64, np.float32, np.int64})


def is_instance(given: object, module: str, kind: str) -> bool:
    return isinstance(given, getattr(sys.modules.get(module), kind, ()))


def is_dask(given: object) -> bool:
    return is_instance(given, "dask.array", "Array")


def computed(given: Any) -> Any:
    """A dask array, read whole. Anything else stays as it is."""
    return given.compute() if is_dask(given) else given


def at_hand(*settings: Any) -> list[Any]:
    """The settings with dask's arrays read, in lists too. Otherwise each block of particles would read them again."""
    return [at_hand(*given) if isinstance(given, list | tuple) else computed(given) for given in settings]


def inside(given: Any) -> Any:
    """What a wrapper wraps, or the argument itself if it is none."""
    if isinstance(given, np.ma.MaskedArray) or is_instance(given, "xarray", "DataArray"):
        return given.data
    if is_instance(given, "astropy.utils.masked", "Masked"):
        return given.unmasked
    if is_dask(given):
        return given.compute()
    return np.asanyarray(given) if hasattr(given, "__array__") and not isinstance(given, np.generic) else given


def layers(given: Any) -> Iterator[Any]:
    """The argument, and then each thing inside it."""
    yield given
    while (inner := inside(given)) is not given:
        yield (given := inner)


def mask_of(layer: Any) -> Mask:
    mask = getattr(layer, "mask", None)
    return np.asarray(mask, bool) if isinstance(mask, np.ndarray | np.bool_) and mask is not np.ma.nomask else None


def holds_wrappers(items: Iterable[Any]) -> bool:
    """Whether a nested list has anything but plain numbers and arrays."""
    return any(
        holds_wrappers(item) if isinstance(item, list | tuple) else type(item) not in PLAIN_TYPES for item in items
    )
