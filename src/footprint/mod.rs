//! What one copy of a particle adds to the cells around it.
//!
//! | Folder | Holds |
//! |---|---|
//! | `angular/` | kernels seen from a point: skies and cameras |
//! | `cartesian/` | what the driver is given for maps and volumes: the list of copies, and the choice of method |
//! | `exact/` | the kernel's integral over each cell |
//! | `sampled/` | the kernel's value at points |
//! | `windows/` | windows that are products along the axes, and need no kernel |

mod angular;
mod cartesian;
mod exact;
mod method;
mod sampled;
mod windows;

pub(crate) use angular::{Angular, FromPoint};
pub(crate) use cartesian::Cartesian;
pub(crate) use exact::{Drawing, LARGEST_TRIAL};
pub use method::Method;
