//! Fills a kernel's table for views from a point: the fits of its profile, and the limits of each route.
//!
//! `limits.rs` searches for those limits, `trials.rs` measures a route's error at one radius, and `powers.rs` fits the
//! polynomial that is sampled.

mod limits;
mod powers;
mod trials;

pub(crate) use limits::tune;
