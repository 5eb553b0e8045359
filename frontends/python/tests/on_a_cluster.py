"""Maps dask's arrays on two worker processes. `test_blocks.py` runs it, and each worker imports it."""

import sys


def stay_on_loopback(event, arguments):
    address = arguments[1] if event in ("socket.bind", "socket.connect", "socket.sendto") else None
    if isinstance(address, tuple) and address[0] != "127.0.0.1":
        raise SystemExit(f"{event} to {address} would leave the loopback")


def main():
    import astropy.units
    import dask.array as da
    import numpy as np
    import sphgrid
    from distributed import Client, LocalCluster, get_task_stream
    from scenes import SQUARE, assert_near, cloud

    def maps(pos, support, mass, **more):
        cut, kernel = pos[:, 2] < 0.5, sphgrid.Kernel(lambda q: (1 - q * q) ** 4)
        return [
            sphgrid.deposit(pos[cut], support[cut], 2 * astropy.units.kg, kernel=kernel, cells=32, **SQUARE).to("g"),
            sphgrid.sky(pos, support, mass, nside=4, observer=(0.4, 0.5, 2), **more),
        ]

    (pos, support, mass), steps = cloud(4000), []
    mass = np.ma.masked_less(mass, 1.2)
    servers = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **servers) as cluster, Client(cluster):
        with get_task_stream() as tasks:
            found = maps(da.from_array(pos, (250, 3)), da.from_array(support, 250), mass, progress=steps.append)
    for ours, wanted in zip(found, maps(pos, support, mass), strict=True):
        assert_near(ours, wanted, 1e-12)
    assert sum(steps) == 4000
    assert len({task["worker"] for task in tasks.data if "map_block" in str(task["key"])}) == 2
    print("both workers took part")


sys.addaudithook(stay_on_loopback)
if __name__ == "__main__":
    main()
