"""Maps dask's blocks on dask's own scheduler, and adds their grids."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import partial
from importlib import import_module
from typing import Any, TypeAlias

from ._blocks import arrays_of, dask_blocks, replaced
from ._particles import mapped
from ._run import Part
from ._wrappers import computed

Progress: TypeAlias = Callable[[int], object] | None
# Maps the particles that these arguments of `Columns` describe.
Draw: TypeAlias = Callable[[Mapping[str, Any], Progress], Part]


class Running:
    """The blocks that this process is mapping. When a call fails, dask would leave them running on its threads."""

    def __init__(self) -> None:
        self._count, self._is_stopped, self._changed = 0, False, threading.Condition()

    def __reduce__(self) -> tuple[type[Running], tuple[()]]:
        return Running, ()

    def check(self, _: int = 0) -> None:
        if self._is_stopped:
            raise InterruptedError("the call has ended")

    @contextmanager
    def block(self) -> Iterator[None]:
        with self._changed:
            self.check()
            self._count += 1
        try:
            yield
        finally:
            with self._changed:
                self._count -= 1
                self._changed.notify_all()

    def stop(self) -> None:
        with self._changed:
            self._is_stopped = True
            self._changed.wait_for(lambda: self._count == 0)


def map_block(draw: Draw, running: Running, particles: Mapping[str, Any], names: list[str], *arrays: Any) -> Part:
    with running.block():
        return draw(replaced(particles, dict(zip(names, arrays, strict=True))), running.check)


def sum_in_pairs(parts: list[Any]) -> Any:
    """dask goes depth first, so one grid for each halving waits. The order of the sums is always the same."""
    delayed, half = import_module("dask").delayed, len(parts) // 2
    return delayed(Part.then)(sum_in_pairs(parts[:half]), sum_in_pairs(parts[half:])) if half else parts[0]


def on_scheduler(draw: Draw, particles: Mapping[str, Any], progress: Progress) -> Part:
    delayed, callbacks = import_module("dask").delayed, import_module("dask.callbacks")
    arrays, running = arrays_of(particles), Running()
    # Every task gets what all particles share, and none of the whole arrays.
    shared = mapped(particles, lambda name, given: 0.0 if name in arrays else computed(given))
    task = delayed(partial(map_block, draw, running, shared, list(arrays)), traverse=False)
    parts = [task(*(block[name] for name in arrays)) for block in dask_blocks(arrays)]
    keys, reported = {part.key for part in parts}, 0

    def note(key: object, part: Part, *_: object) -> None:
        nonlocal reported
        if progress is not None and key in keys and part.count:
            reported += part.count
            progress(part.count)

    try:
        with callbacks.Callback(posttask=note) if progress else nullcontext():
            whole: Part = sum_in_pairs(parts).compute()
    finally:
        running.stop()
    # A cluster makes no such calls.
    if progress is not None and whole.count > reported:
        progress(whole.count - reported)
    return whole
