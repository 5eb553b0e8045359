"""Cuts particles that are not in memory into blocks: dask's arrays, and the datasets of h5py and zarr."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from importlib import import_module
from itertools import pairwise
from math import isnan
from typing import Any

import numpy as np

from ._particles import Chunks, Columns, mapped
from ._units import Unit, Units, unit_of
from ._wrappers import PLAIN_TYPES, is_dask, is_instance

# Datasets are read this many particles at a time: tens of megabytes, and enough work for many threads.
ROWS = 1 << 20


def is_stored(given: Any) -> bool:
    """Whether it is a dataset, which reads only the rows that it is asked for."""
    if type(given) in PLAIN_TYPES:
        return False
    packages = {kind.__module__.partition(".")[0] for kind in type(given).__mro__}
    return not packages.isdisjoint(("h5py", "zarr"))


def arrays_of(particles: Mapping[str, Any]) -> dict[str, Any]:
    """By name, each argument that has a value for every particle. xarray's are replaced by what they hold."""
    found = {}

    def note(name: str, given: Any) -> None:
        if is_instance(given, "xarray", "DataArray") and unit_of(name, given) is None:
            given = given.data
        if isinstance(given, list | tuple) or len(getattr(given, "shape", None) or ()):
            found[name] = given

    mapped(particles, note)
    return found


def replaced(particles: Mapping[str, Any], arrays: Mapping[str, Any]) -> dict[str, Any]:
    return mapped(particles, lambda name, given: arrays.get(name, given))


def length_of(arrays: Mapping[str, Any]) -> int:
    lengths = {
        name: len(array) if isinstance(array, list | tuple) else array.shape[0] for name, array in arrays.items()
    }
    (first, wanted), *others = lengths.items()
    for name, length in others:
        if length != wanted:
            raise ValueError(f"{name} has values for {length} particles, but {first} for {wanted}")
    return int(wanted)


def dask_blocks(arrays: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The arrays in blocks of the same particles, as delayed values. The first of dask's arrays sets the blocks."""
    delayed = import_module("dask").delayed
    lazy = {name: array for name, array in arrays.items() if is_dask(array)}
    units = {name: unit_of(name, array) for name, array in lazy.items()}
    # unyt's dask arrays keep their unit outside the blocks.
    lazy = {name: array.to_dask() if units[name] else array for name, array in lazy.items()}
    lazy = {name: array.rechunk(dict.fromkeys(range(1, array.ndim), -1)) for name, array in lazy.items()}

    # A cut leaves the blocks' lengths unknown. They need not be known if all arrays have been cut alike.
    is_cut = [any(map(isnan, array.chunks[0])) for array in lazy.values()]
    if not (all(is_cut) and len(lazy) == len(arrays) and len({array.numblocks[0] for array in lazy.values()}) == 1):
        for (name, array), is_unknown in zip(lazy.items(), is_cut, strict=True):
            lazy[name] = array.copy().compute_chunk_sizes() if is_unknown else array
        length_of({**arrays, **lazy})
        rows = next(iter(lazy.values())).chunks[0]
        lazy = {name: array.rechunk({0: rows}) for name, array in lazy.items()}

    columns = {}
    for name, array in arrays.items():
        if name in lazy:
            # Optimising each array alone would repeat the work that they share, such as reading and cutting.
            blocks, unit = lazy[name].to_delayed(optimize_graph=False).ravel(), units[name]
            columns[name] = [delayed(partial(with_unit, unit))(block) if unit else block for block in blocks]
        elif is_stored(array):
            columns[name] = [delayed(array, traverse=False)[slice(*ends)] for ends in ranges(rows)]
        else:
            columns[name] = [delayed(array[slice(*ends)], traverse=False) for ends in ranges(rows)]
    return [dict(zip(columns, block, strict=True)) for block in zip(*columns.values(), strict=True)]


def with_unit(unit: Unit, block: Any) -> Any:
    values = unit.on(np.asarray(block))
    return np.ma.array(values, mask=block.mask) if isinstance(block, np.ma.MaskedArray) else values


def ranges(rows: tuple[int, ...]) -> Iterator[tuple[int, int]]:
    return pairwise([0, *np.cumsum(rows).tolist()])


def read_blocks(particles: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    """The particles one block after another, each in memory."""
    arrays = arrays_of(particles)
    if any(map(is_dask, arrays.values())):
        for block in dask_blocks(arrays):
            yield replaced(particles, import_module("dask").compute(block)[0])
    elif stored := [array for array in arrays.values() if is_stored(array)]:
        # A read that ends inside one of the file's own chunks would unpack it twice.
        own = (getattr(stored[0], "chunks", None) or (1,))[0]
        rows = max(ROWS // own, 1) * own
        for start in range(0, max(length_of(arrays), 1), rows):
            yield replaced(particles, {name: array[start : start + rows] for name, array in arrays.items()})
    else:
        yield particles


def each_block(units: Units, particles: Mapping[str, Any]) -> Iterator[Columns]:
    """The columns of each block, of each piece if the particles come as `Chunks`. There is at least one."""
    pos, patterns = particles["pos"], set()
    for piece in pos.pieces if isinstance(pos, Chunks) else [particles]:
        if not isinstance(piece, Mapping) or "pos" not in piece or not piece.keys() <= particles.keys():
            raise ValueError(f"each chunk must be a mapping with 'pos', and no keys but {', '.join(particles)}")
        for block in read_blocks({**particles, **piece}):
            columns = Columns(units, **block)
            patterns.add(tuple((f.mass, f.value is None, f.weight is None, f.divisor is None) for f in columns.fields))
            if len(patterns) > 1:
                raise ValueError("every chunk must have the same fields, made of the same factors")
            yield columns
    if not patterns:
        raise ValueError("there are no chunks; an iterator that has been used once is empty")
