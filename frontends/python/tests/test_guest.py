"""How the package behaves in a Python process: threads, signals, forks and memory."""

import multiprocessing
import subprocess
import sys
import textwrap
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sphgrid
from scenes import SQUARE, cloud

# Far beyond what any step here takes. It only keeps a hang from holding up the suite.
PATIENCE = 120


def image(threads):
    return sphgrid.deposit(*cloud(20_000), cells=96, threads=threads, **SQUARE)


def run_alone(script):
    """Runs a script in a new interpreter, which must end cleanly and quietly."""
    prelude = "import numpy as np, sphgrid\npos = np.random.default_rng(1).random((2_000_000, 3))\n"
    result = subprocess.run(
        [sys.executable, "-c", prelude + textwrap.dedent(script)], capture_output=True, text=True, timeout=PATIENCE
    )
    assert (result.returncode, result.stderr) == (0, ""), result.stderr
    return result.stdout.split()


def test_threads_change_no_bit_and_calls_may_overlap():
    wanted = image(1)
    with ThreadPoolExecutor(3) as callers:
        assert all(np.array_equal(found, wanted) for found in callers.map(image, [2, 3, None, 1, 2, 2]))


@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_a_forked_child_gets_threads_of_its_own():
    wanted = image(2)
    with multiprocessing.get_context("fork").Pool(2) as children:
        assert all(np.array_equal(found, wanted) for found in children.map_async(image, [2, 3, 1]).get(PATIENCE))
    assert np.array_equal(image(2), wanted)


def test_native_arrays_are_not_copied_and_not_kept():
    gas = np.zeros(1_000_000, [("pos", "f8", 3), ("h", "f4"), ("id", "u2")])
    arguments = (gas["pos"], gas["h"], np.ma.array(gas["id"], mask=gas["h"] > 1))
    image(1)
    references = sys.getrefcount(arguments[1])
    tracemalloc.start()
    sphgrid.deposit(*arguments, cells=8, **SQUARE)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < len(gas) / 2
    afterwards = sys.getrefcount(arguments[1])
    assert afterwards == references


@pytest.mark.parametrize("threads", [1, 2])
def test_progress_adds_up_on_the_calling_thread_and_changes_no_bit(threads):
    (pos, support, mass), steps, callers = cloud(50_000), [], set()

    def note(step):
        steps.append(step)
        callers.add(threading.current_thread())
        # A call from the callback finds the workspace and the threads in use.
        sphgrid.deposit(pos[:9], 0.1, 1, cells=8, threads=threads, **SQUARE)

    view = {"cells": 128, "threads": threads, "where": mass < 1.9, **SQUARE}
    watched = sphgrid.deposit(pos, support, mass, progress=note, **view)
    assert np.array_equal(watched, sphgrid.deposit(pos, support, mass, **view))
    assert (sum(steps), min(steps) > 0, callers) == (50_000, True, {threading.current_thread()})


# Each would take from minutes to days, and is interrupted in another stage.
ENDLESS = {
    "copies": "deposit(pos, 0.4, 1, cells=100, method='centre', period=0.1, **view)",
    "a plain map": "deposit(np.broadcast_to(pos[0], (10**10, 3)), 0.03, 1, cells=2048, **view)",
    "a volume": "deposit(pos, 0.1, 1, output='volume', cells=200, tolerance=1e-5, **view)",
    "a sky": "sky(pos, 0.02, 1, nside=64, observer=(0, 0, 0), period=1, shell=(0, 9), threads=threads)",
    "neighbours": "neighbour_distances(pos[:300_000], 200_000, threads=threads)",
    "cells": "voronoi_volumes(shell, threads=threads)",
    "a tessellation": "estimate(shell, 1, estimator='tess', cells=3000, **view)",
}


@pytest.mark.parametrize("threads", [1, 2])
def test_after_ctrl_c_nothing_reads_or_holds_the_input(threads):
    # The timer's thread runs only because the call has released the GIL. Reading memory that is closed would crash.
    assert run_alone(f"""
        import gc, mmap, os, signal, threading, time
        signal.signal(signal.SIGINT, signal.default_int_handler)
        gc.disable()
        threads, points = {threads}, pos
        view = dict(lower=(0, 0, 0), upper=(1, 1, 1), threads=threads)
        for call in {list(ENDLESS.values())}:
            memory = mmap.mmap(-1, points.nbytes)
            pos = np.frombuffer(memory).reshape(-1, 3)
            pos[:], shell = points, pos[:100_000]
            # The cells of points on a sphere all meet at its centre.
            shell[:] = 0.5 + 0.4 * (shell - 0.5) / np.linalg.norm(shell - 0.5, axis=1)[:, None]
            threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
            try:
                eval(f"lambda: sphgrid.{{call}}")()
            except KeyboardInterrupt:
                print("interrupted")
            del pos, shell
            # This raises if any array of it is left.
            memory.close()
            before = time.process_time()
            time.sleep(0.1)
            assert time.process_time() - before < 0.02, call
        print(sphgrid.deposit(points[:7], mass=1, method="ngp", cells=1, **view))
    """) == ["interrupted"] * len(ENDLESS) + ["[[[7.]]]"]


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("source", ["progress", "chunks"])
def test_any_exception_stops_the_work_and_lets_go_of_the_input(source, threads):
    def fail(*_):
        raise LookupError

    def pieces():
        yield {"pos": pos[:9]}
        fail()

    pos = np.random.default_rng(1).random((500_000, 3))
    references, view = sys.getrefcount(pos), {"cells": 300, "method": "centre", "threads": threads, **SQUARE}
    view |= {"pos": pos, "progress": fail} if source == "progress" else {"pos": sphgrid.Chunks(pieces())}
    try:
        sphgrid.deposit(h=0.4, mass=1, **view)
    except LookupError:
        view = None
    afterwards = sys.getrefcount(pos)
    assert (view, afterwards) == (None, references)


def test_too_large_an_output_is_a_memory_error():
    for cells in (2**18, 2**40):
        with pytest.raises(MemoryError):
            sphgrid.deposit([[0.5] * 3], 0.1, 1, output="volume", cells=cells, lower=(0, 0, 0), upper=(1, 1, 1))


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_workspace_or_threads_beyond_the_limit_are_a_memory_error():
    assert (
        run_alone("""
        import resource
        sphgrid.neighbour_distances(pos[:9], 1)
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 50_000_000, resource.RLIM_INFINITY))
        for count, threads in ((len(pos), 1), (9, 200)):
            try:
                sphgrid.neighbour_distances(pos[:count], 1, threads=threads)
            except MemoryError:
                print("refused")
    """)
        == ["refused"] * 2
    )
