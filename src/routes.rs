//! Counts how often each route through the driver and the footprints is taken, so that tests can show that they reach it.
//!
//! Only the private feature `count-routes` keeps the counts. Without it there is no state, and nothing is compiled.

macro_rules! routes {
    ($($(#[$meta:meta])* $name:ident,)*) => {
        #[derive(Clone, Copy, Debug)]
        pub(crate) enum Route {
            $($(#[$meta])* $name,)*
        }

        #[cfg(feature = "count-routes")]
        const NAMES: &[&str] = &[$(stringify!($name)),*];
    };
}

routes!(
    /// Several spans summed in the same private boxes.
    BundleSummed,
    /// A bundle with a list that did not suit those boxes.
    BundleGivenUp,
    /// A span summed in private boxes as soon as it was placed.
    SpanSummed,
    /// A span sorted into the backlog.
    SpanStored,
    /// The same, by regions of twice the size.
    SpanStoredInDoubleRegions,
    /// The same, by groups of regions.
    SpanStoredCoarsely,
    /// A span with more copies than one list holds.
    SpanOverflowed,
    /// A round that ended because the private boxes had taken all their memory.
    PoolFull,
    /// A backlog that was drawn before the input had ended.
    BacklogFull,
    /// A run summed in private boxes.
    RunSummed,
    /// A run drawn straight on the grid.
    RunDrawnByOwners,
    /// Copies within 2 x 2 pixels.
    Dots,
    /// Projections weighed side by side, one in each lane.
    SmallStamps,
    /// A large projection on square cells of the output.
    RoundStamp,
    /// The same on a coarse level.
    CoarseRoundStamp,
    /// Such a stamp's centre, drawn on the level below.
    Core,
    /// A projection that is neither small nor round.
    SeparableStamp,
    /// Any separable stamp on a coarse level.
    CoarseSeparableStamp,
    /// The kernel at cell centres, from its f32 table.
    SampledInVectors,
    /// A slice, a clipped slab or the layers of a volume.
    SolidStamp,
    /// A large copy with no coarse level, cell by cell in f64.
    Direct,
    /// The same from an f32 table, for a sharp rim.
    DirectInVectors,
    /// A whole projection in f64, from a mass table.
    Precise,
    /// The same for a slice, a clipped slab or the layers of a volume.
    PreciseSolid,
    /// Either of those on a coarse level.
    PreciseCoarse,
    /// A layer too large to be held at once.
    PreciseInPanels,
    /// A layer at a kernel's pole that is fainter than the table's error.
    PreciseCap,
    /// A projection in f64, pixel by pixel.
    ByFlux,
    /// Small particles seen from a point, one in each lane, from the corners of their pixels.
    Corners,
    /// A particle on a sky's own pixels, from a few points in each.
    Rings,
    /// A particle seen from a point, from filtered samples.
    Lattice,
    /// A particle seen from a point, by Gauss's rule.
    QuadratureFromPoint,
    /// A Voronoi cell's volume in each grid cell.
    VoronoiOverlap,
    /// Its area in each pixel of a slice.
    VoronoiSection,
    /// A Voronoi cell within one grid cell.
    VoronoiNearest,
    /// Equal shares for the grid points in a Voronoi cell.
    VoronoiPoints,
    /// Cloud in cell, for a Voronoi cell without a grid point.
    VoronoiCloud,
);

#[cfg(feature = "count-routes")]
static COUNTS: [core::sync::atomic::AtomicUsize; NAMES.len()] =
    [const { core::sync::atomic::AtomicUsize::new(0) }; NAMES.len()];

/// Counting starts when the counts are first taken, so that benchmarks, which share the tests' features, do not pay.
#[cfg(feature = "count-routes")]
static IS_COUNTING: core::sync::atomic::AtomicBool = core::sync::atomic::AtomicBool::new(false);

impl Route {
    #[inline(always)]
    pub(crate) fn count(self) {
        #[cfg(feature = "count-routes")]
        if IS_COUNTING.load(core::sync::atomic::Ordering::Relaxed) {
            COUNTS[self as usize].fetch_add(1, core::sync::atomic::Ordering::Relaxed);
        }
    }
}

/// Each route's name, and how often this process has taken it since the last call. No part of the API.
#[cfg(feature = "count-routes")]
#[doc(hidden)]
pub fn take_route_counts() -> impl Iterator<Item = (&'static str, usize)> {
    IS_COUNTING.store(true, core::sync::atomic::Ordering::Relaxed);
    NAMES.iter().zip(&COUNTS).map(|(name, count)| (*name, count.swap(0, core::sync::atomic::Ordering::Relaxed)))
}
