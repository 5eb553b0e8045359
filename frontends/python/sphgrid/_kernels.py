"""Kernel tables, and a cache of those that are asked for by name."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import lru_cache
from types import MappingProxyType
from typing import TypeAlias

from . import _core
from ._numbers import number, whole

Shape: TypeAlias = str | Callable[[float], float]

#: The support radius over the smoothing length as the common codes define it, by names such as "swift-wendland-c2".
SUPPORT_PER_H: Mapping[str, float] = MappingProxyType(
    {name.lower().replace("_", "-"): ratio for name, ratio in _core.supports_per_h()}
)

DEFAULT_TOLERANCE = 1e-4


class Kernel:
    """A kernel's tables, to pass as ``kernel`` in place of a shape and its settings.

    The arguments are those of `deposit`. Named shapes are cached anyway, so this is for your own function of
    q = r / H, which takes longer to tabulate, and for reading the error.

    >>> import sphgrid
    >>> kernel = sphgrid.Kernel(lambda q: (1 - q * q) ** 4, support_per_h=2.0)
    >>> kernel.error < 1e-4
    True
    """

    def __init__(
        self,
        shape: Shape = "wendland-c2",
        support_per_h: float = 1.0,
        kernel_dim: int = 3,
        tolerance: float | None = None,
        subsamples: int = 32,
        sharp_rim: bool = False,
    ) -> None:
        self._tolerance = DEFAULT_TOLERANCE if tolerance is None else number("tolerance", tolerance)
        ratio, dim = number("support_per_h", support_per_h), min(whole("kernel_dim", kernel_dim), 4)
        self._sharp_rim = bool(sharp_rim)
        self._settings = (shape, ratio, dim, self._tolerance, whole("subsamples", subsamples), self._sharp_rim)
        self._table = named_table(*self._settings) if isinstance(shape, str) else _core.Table(*self._settings)

    @property
    def error(self) -> float:
        """The error that was measured as the table was built, as a fraction of a particle's largest cell."""
        return self._table.error

    def __repr__(self) -> str:
        return f"Kernel{self._settings!r}"

    def __reduce__(self) -> tuple[type[Kernel], tuple[object, ...]]:
        return Kernel, self._settings


# A table takes milliseconds to build, as long as a small map, and about a megabyte to keep.
named_table = lru_cache(maxsize=16)(_core.Table)


def kernel_of(
    kernel: Shape | Kernel,
    support_per_h: float,
    kernel_dim: int,
    tolerance: float | None,
    subsamples: int,
    sharp_rim: bool = False,
) -> Kernel:
    if not isinstance(kernel, Kernel):
        return Kernel(kernel, support_per_h, kernel_dim, tolerance, subsamples, sharp_rim)
    if (support_per_h, kernel_dim, tolerance, subsamples, sharp_rim) != (1.0, 3, None, 32, False):
        own = "support_per_h, kernel_dim, tolerance, subsamples and sharp_rim"
        raise ValueError(f"a Kernel has its own {own}; give them to it")
    return kernel
