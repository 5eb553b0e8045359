"""A host for the recorder's tests, through ctypes, and a way to run several ranks of it as threads."""

import ctypes as c
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from astropy.io import fits
from PIL import Image
from tools import BUILD

BAD_SETTINGS, FAILED, BAD_CALL = 1, 2, 3
TYPE_NUMBERS = {"float64": 1, "float32": 2, "int8": 4, "int32": 8, "int64": 10, "uint64": 11}
UNITS = {"mass": "1e10 solMass", "temperature": "K", "vx": "km/s", "vy": "km/s", "vz": "km/s", "sigma": "km/s"}
Sum = c.CFUNCTYPE(None, c.c_void_p, c.POINTER(c.c_double), c.c_size_t)
Log = c.CFUNCTYPE(None, c.c_void_p, c.c_int, c.c_char_p)


def struct(**members):
    return type("Struct", (c.Structure,), {"_fields_": list(members.items())})


def sized(kind, **members):
    return kind(size=c.sizeof(kind), **members)


HostStruct = struct(
    size=c.c_size_t,
    **dict.fromkeys(["settings", "preview", "length_unit", "time_unit"], c.c_char_p),
    kernel=c.c_uint32,
    kernel_dim=c.c_uint32,
    support_per_h=c.c_double,
    lower=c.c_double * 3,
    upper=c.c_double * 3,
    periodic=c.c_uint32 * 3,
    cosmological=c.c_uint32,
    threads=c.c_size_t,
    parallel_for=c.c_void_p,
    threads_context=c.c_void_p,
    rank=c.c_size_t,
    ranks=c.c_size_t,
    sum=Sum,
    log=Log,
    context=c.c_void_p,
)
Moment = struct(size=c.c_size_t, time=c.c_double, scale_factor=c.c_double, step=c.c_int64, snapshot=c.c_uint64)
Column = struct(data=c.c_void_p, stride=c.c_ssize_t, type=c.c_uint32, reserved=c.c_uint32, value=c.c_double)
Picture = struct(
    size=c.c_size_t,
    values=c.c_void_p,
    weights=c.c_void_p,
    cells=c.c_size_t * 2,
    width=c.c_double,
    **dict.fromkeys(["length_unit", "label", "caption", "colours"], c.c_char_p),
    range=c.c_double * 2,
    scale=c.c_uint64,
    nside=c.c_size_t,
)

library = c.CDLL(str(BUILD / "libsphgrid_recorder.so"))
library.sphgrid_recorder_create.restype = c.c_void_p


def particles(position, velocity=None, mass=1.0, **more):
    """The columns of one type."""
    position = np.atleast_2d(np.asarray(position, float))
    velocity = np.zeros_like(position) if velocity is None else np.broadcast_to(velocity, position.shape)
    columns = dict(zip(["x", "y", "z", "vx", "vy", "vz"], [*position.T, *velocity.T], strict=True))
    columns |= {"mass": mass, **more}
    return {
        name: np.array(np.broadcast_to(values, len(position)), "u8" if name == "id" else "f8")
        for name, values in columns.items()
    }


class Host:
    """A box of 10 kpc, with the cubic spline and H = h. It works in the current directory."""

    def __init__(self, settings=None, periodic=True, units=None, **members):
        self.units = UNITS | (units or {})
        self.lines, self.warnings, self.arrays = [], [], {}
        if settings is not None:
            self.save(settings)
        defaults = {"length_unit": b"kpc", "time_unit": b"Myr", "kernel": 1, "support_per_h": 1, "upper": (10, 10, 10)}
        log = Log(lambda _, is_warning, line: (self.warnings if is_warning else self.lines).append(line.decode()))
        self.struct = sized(HostStruct, log=log, **{"periodic": (periodic,) * 3} | defaults | members)
        self.recorder = c.c_void_p(library.sphgrid_recorder_create(c.byref(self.struct)))

    def __del__(self):
        library.sphgrid_recorder_destroy(self.recorder)

    @staticmethod
    def save(settings):
        with open("sphgrid.toml", "wb") as file:
            file.write(settings.encode() if isinstance(settings, str) else settings)

    def describe(self, **types):
        for kind, columns in types.items():
            self.arrays[kind] = columns
            assert library.sphgrid_recorder_type(self.recorder, kind.encode(), c.c_size_t(len(columns["x"]))) == 0
            for name, values in columns.items():
                column = Column(values.ctypes.data, values.strides[0], TYPE_NUMBERS[values.dtype.name])
                self.column(kind, name, column)
        return self

    def column(self, kind, name, column):
        unit = self.units.get(name, "").encode()
        return library.sphgrid_recorder_column(self.recorder, kind.encode(), name.encode(), unit, column)

    def start(self, time=0, **now):
        return library.sphgrid_recorder_start(self.recorder, c.byref(sized(Moment, time=time, **now)))

    def due(self, time=0, **now):
        following = sized(Moment)
        due = library.sphgrid_recorder_due(self.recorder, c.byref(sized(Moment, time=time, **now)), c.byref(following))
        return due, following

    def record(self, time=0, snapshot=1, **now):
        return library.sphgrid_recorder_record(
            self.recorder, c.byref(sized(Moment, time=time, snapshot=snapshot, **now))
        )


def on_ranks(count, work):
    """The results of work(rank, members for its Host). Ranks whose sums do not match up raise an error."""
    barrier, parts, faults = threading.Barrier(count, timeout=60), [None] * count, []

    def run(rank):
        def add_up(_, pointer, length):
            try:
                values = np.ctypeslib.as_array(pointer, (length,))
                parts[rank] = values.copy()
                barrier.wait()
                # Each rank adds in its own order, as MPI may.
                values[:] = np.sum(np.roll(np.array(parts), rank, axis=0), axis=0)
                barrier.wait()
            except Exception as fault:
                faults.append(fault)
                barrier.abort()

        return work(rank, {"rank": rank, "ranks": count, "sum": Sum(add_up)})

    with ThreadPoolExecutor(count) as pool:
        results = list(pool.map(run, range(count)))
    assert not faults
    return results


def frame(stem, number=0, directory="movie"):
    """The values and the header of a frame that astropy has verified."""
    with fits.open(f"{directory}/{stem}_{number:05}.fits", memmap=False) as file:
        file.verify("exception")
        return file[0].data.astype(float), file[0].header


def vector(header, key):
    return np.array([header[f"{key}{axis}"] for axis in (1, 2, 3)])


def picture(path):
    """The pixels, and the ends of the colour bar."""
    image = Image.open(path)
    return np.asarray(image).astype(int), [float(end) for end in image.info["Range"].split()[1:]]
