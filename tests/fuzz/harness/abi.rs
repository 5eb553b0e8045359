//! The C ABI as a caller compiled against version 0.1 sees it. It only ever grows, so this need not follow the header.

use std::ffi::{c_char, c_void};

pub type Status = i32;
pub const OK: Status = 0;
pub const fn code(error: sphgrid::Error) -> Status {
    error as Status
}

pub const PROJECTION: u32 = 0;
pub const SLICE: u32 = 1;
pub const VOLUME: u32 = 2;

pub const EXACT: u32 = 0;
pub const CENTRE: u32 = 1;
pub const ORIGINAL: u32 = 2;
pub const SUBSAMPLED: u32 = 3;
pub const NGP: u32 = 4;
pub const PCS: u32 = 7;
pub const ACIC: u32 = 8;

pub const ESTIMATE_SPH: u32 = 0;
pub const ESTIMATE_ACIC: u32 = 1;
pub const ESTIMATE_TESS: u32 = 2;

pub const F64: u32 = 1;
pub const F32: u32 = 2;
pub const CONSTANT: u32 = 3;
pub const I8: u32 = 4;
pub const U64: u32 = 11;

pub const CUSTOM: u32 = 8;
pub const SURVEY_BYTES: usize = 131_072;

pub type Context = *mut c_void;
pub type Task = unsafe extern "C" fn(Context, usize);
pub type Vector = [f64; 3];

macro_rules! c_structs {
    ($($name:ident { $($member:ident: $type:ty),* })*) => {$(
        #[repr(C)]
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $name { $(pub $member: $type),* }
    )*};
}

c_structs! {
    KernelSpec {
        size: usize, shape: u32, kernel_dim: u32, support_per_h: f64, tolerance: f64, subsamples: usize,
        function: Option<unsafe extern "C" fn(Context, f64) -> f64>, context: Context, sharp_rim: usize
    }
    View {
        size: usize, output: u32, depth: u32, cells: [usize; 3], lower: Vector, upper: Vector, period: Vector,
        rotation: [Vector; 3], centre: Vector, window_start: [usize; 3], window_cells: [usize; 3]
    }
    Settings {
        size: usize, kernel: *const c_void, method: u32, backend: u32, field_count: usize, threads: usize,
        parallel_for: Option<unsafe extern "C" fn(Context, usize, Task, Context)>, context: Context
    }
    Estimator {
        size: usize, kind: u32, partial: u32, neighbours: usize, max_faces: usize, walls_lower: Vector,
        walls_upper: Vector, ghosts: usize, known_lower: Vector, known_upper: Vector, cell_volumes: Column
    }
    Column { data: *const u8, stride: isize, kind: u32, reserved: u32, value: f64 }
    Field { value: Column, weight: Column, divisor: Column, without_mass: u32, reserved: u32 }
    Particles {
        size: usize, count: usize, position: [Column; 3], h: Column, mass: Column, mask: Column, live: [f64; 2],
        fields: *const Field, field_count: usize, gather: Option<unsafe extern "C" fn(Context, *const Block)>,
        context: Context
    }
    Block {
        size: usize, count: usize, index: *const usize, position: [*mut f64; 3], h: *mut f64,
        amount: *const *mut f64, live: *mut u8
    }
    Visit { size: usize, index: usize, position: Vector, h: f64, amount: *const f64, first: [usize; 3], last: [usize; 3] }
    // The estimators' report. A deposit's is the same up to `first_skipped`, and reads the rest as a later version's.
    Report {
        size: usize, deposited: u64, culled: u64, masked: u64, skipped: u64, oversized: u64, first_skipped: u64,
        outside: u64, overgrown: u64, uncertain: u64, needed_lower: Vector, needed_upper: Vector, trimmed: u64
    }
}

impl Report {
    pub fn blank() -> Self {
        Self { size: size_of::<Self>(), ..Self::default() }
    }

    pub fn counts(&self) -> [u64; 6] {
        [self.deposited, self.culled, self.masked, self.skipped, self.oversized, self.first_skipped]
    }
}

pub type Visitor = Option<unsafe extern "C" fn(Context, *const Visit)>;

/// Declares functions that share one list of arguments.
macro_rules! c_functions {
    ($($($name:ident)|+ : $arguments:tt;)*) => {
        unsafe extern "C" { $($(pub fn $name $arguments -> Status;)+)* }
    };
}

c_functions! {
    sphgrid_kernel_size: (spec: *const KernelSpec, bytes: *mut usize);
    sphgrid_kernel_init: (spec: *const KernelSpec, memory: *mut u8, bytes: usize, kernel: *mut *const c_void);
    sphgrid_kernel_error: (kernel: *const c_void, error: *mut f64);
    sphgrid_view_cell_count: (view: *const View, count: *mut usize);
    sphgrid_view_rotate: (view: *mut View, line_of_sight: *const Vector, up: *const Vector);
    sphgrid_weighted_mean: (values: *mut f64, weights: *const f64, count: usize, fill: f64);
    sphgrid_workspace_size: (view: *const View, settings: *const Settings, minimum: *mut usize, best: *mut usize);
    sphgrid_deposit: (
        view: *const View, settings: *const Settings, particles: *const Particles, grid: *mut f64, length: usize,
        workspace: *mut u8, bytes: usize, report: *mut Report
    );
    sphgrid_survey: (
        view: *const View, settings: *const Settings, particles: *const Particles, first: usize, count: usize,
        visit: Visitor, context: Context, workspace: *mut u8, bytes: usize, report: *mut Report
    );
    sphgrid_scatter_begin: (
        view: *const View, settings: *const Settings, grid: *mut f64, length: usize, workspace: *mut u8, bytes: usize,
        scatter: *mut Context
    );
    sphgrid_scatter_add: (scatter: Context, particles: *const Particles, report: *mut Report);
    sphgrid_scatter_merge: (scatter: Context, other: Context);
    sphgrid_scatter_finish: (scatter: Context, report: *mut Report);
    sphgrid_estimate_workspace_size: (
        view: *const View, settings: *const Settings, estimator: *const Estimator, count: usize, minimum: *mut usize,
        best: *mut usize
    );
    sphgrid_estimate | sphgrid_neighbour_distances | sphgrid_voronoi_volumes: (
        view: *const View, settings: *const Settings, estimator: *const Estimator, particles: *const Particles,
        output: *mut f64, length: usize, workspace: *mut u8, bytes: usize, report: *mut Report
    );
}

unsafe extern "C" {
    pub safe fn sphgrid_status_message(status: Status) -> *const c_char;
}
