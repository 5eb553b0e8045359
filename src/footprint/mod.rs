//! What one copy of a particle adds to the cells around it.
//!
//! | Folder | Holds |
//! |---|---|
//! | `cartesian/` | what the driver is given for maps and volumes: the list of copies, and the choice of method |
//! | `exact/` | the kernel's integral over each cell |
//! | `sampled/` | the kernel's value at points |
//! | `windows/` | windows that are products along the axes, and need no kernel |

mod cartesian;
mod exact;
mod method;
mod sampled;
mod windows;

pub(crate) use cartesian::Cartesian;
pub use method::Method;
