//! Exact, fast maps and volumes from particles.
#![no_std]
