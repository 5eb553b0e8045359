//! Windows that are products along the view's axes, and need no kernel table.

pub(super) mod fixed;
pub(super) mod tent;
