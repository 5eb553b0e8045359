//! The caller's choice of how particles are spread.

use crate::Kernel;

/// How a particle is spread over cells.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Method<'a> {
    /// The kernel's integral over each cell, to the kernel's tolerance.
    Exact(&'a Kernel<'a>),
    /// The kernel's value at each cell's centre, as yt's pencil beam. It does not keep mass, and h = 0 adds nothing.
    Centre(&'a Kernel<'a>),
    /// Borrow & Kelly's original scheme: the nearest pixel if H is under half a pixel, else centre samples.
    Original(&'a Kernel<'a>),
    /// Borrow & Kelly's subsampled scheme, with its blit grid for kernels under half a pixel across.
    Subsampled(&'a Kernel<'a>),
    /// Nearest grid point: a histogram.
    Ngp,
    /// Cloud in cell.
    Cic,
    /// Triangular-shaped cloud.
    Tsc,
    /// Piecewise cubic spline.
    Pcs,
    /// The window of adaptive CIC: a cube of half side h along the view's axes, weighted by 1 - |x| / h along each, and
    /// integrated exactly over cells.
    Acic,
}

impl<'a> Method<'a> {
    pub(crate) fn kernel(self) -> Option<&'a Kernel<'a>> {
        match self {
            Self::Exact(kernel) | Self::Centre(kernel) | Self::Original(kernel) | Self::Subsampled(kernel) => {
                Some(kernel)
            }
            _ => None,
        }
    }

    /// The cells across a fixed window.
    pub(crate) fn order(self) -> Option<usize> {
        match self {
            Self::Ngp => Some(1),
            Self::Cic => Some(2),
            Self::Tsc => Some(3),
            Self::Pcs => Some(4),
            _ => None,
        }
    }
}
