//! Densities from positions alone: neighbours, Voronoi cells, and the maps that are made from them.

mod ghosts;
mod half_spaces;
mod moving_mesh;
mod neighbours;
mod scene;
#[path = "../support/mod.rs"]
mod support;
mod tess;
mod threads;
mod voronoi;
