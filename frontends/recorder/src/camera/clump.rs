//! Finds a dense clump, and finds the same one again at the next frame.
//!
//! A clump is a peak of the density smoothed over a radius R. The ranks sum the mass on a small grid, and each climbs
//! to the peak on that. Every function with a `Host` is collective.

use sphgrid::{Method, View};

use crate::Result;
use crate::deposit::mass_on_grid;
use crate::host::Host;
use crate::survey::{centre_of_mass, radius_holding, window};
use crate::vector::{Vector, add, length, scaled};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clump {
    pub centre: Vector,
    pub radius: f64,
    /// Weighted by the window.
    pub mass: f64,
}

/// With four cells to R, cloud in cell shifts a peak by under 0.01 R.
const CELLS_PER_RADIUS: usize = 4;
/// The grid reaches 4 R each way, and is 260 kB to sum.
const NEAR_CELLS: usize = 32;
/// The grid of a search through all the matter: 2 MB.
const WIDE_CELLS: usize = 64;

struct Grid {
    centre: Vector,
    cells: usize,
    spacing: f64,
    density: Vec<f64>,
}

impl Grid {
    fn new(host: &Host, types: &[String], centre: Vector, cells: usize, spacing: f64) -> Result<Self> {
        let half = 0.5 * cells as f64 * spacing;
        let view = View::volume([cells; 3], add(centre, [-half; 3]), add(centre, [half; 3])).periodic(host.period);
        let mut density = host.ranks.together(|| mass_on_grid(host, types, view, Method::Cic))?;
        host.ranks.sum_alike(&mut density);
        Ok(Self { centre, cells, spacing, density })
    }

    /// Each cell's offset from the grid's centre, and its mass, for the cells that have any.
    fn masses(&self) -> impl Iterator<Item = (Vector, f64)> {
        let (cells, middle) = (self.cells, 0.5 * (self.cells - 1) as f64);
        self.density.iter().enumerate().filter(|(_, density)| **density > 0.0).map(move |(index, density)| {
            let cell = [index % cells, index / cells % cells, index / cells / cells];
            (cell.map(|cell| (cell as f64 - middle) * self.spacing), density * self.spacing.powi(3))
        })
    }

    /// From the grid's centre, moves to the weighted centre of mass until that stays put: the mean shift.
    fn climb(&self, radius: f64) -> Option<Clump> {
        let (mut place, mut mass, mut near) = ([0.0; 3], 0.0, Vec::new());
        // Where the cells within reach were last picked out. They serve until the climb has gone half a radius.
        let mut picked = None;
        for _ in 0..200 {
            let from = |place: Vector, offset| add(offset, scaled(place, -1.0));
            if picked.is_none_or(|picked| length(from(picked, place)) > 0.5 * radius) {
                near = self.masses().filter(|(offset, _)| length(from(place, *offset)) < 1.5 * radius).collect();
                picked = Some(place);
            }
            let mut moment = [0.0; 3];
            mass = 0.0;
            for &(offset, cell_mass) in &near {
                let weight = cell_mass * window(from(place, offset), radius);
                (moment, mass) = (add(moment, scaled(from(place, offset), weight)), mass + weight);
            }
            if !mass.is_normal() {
                return None;
            }
            place = add(place, scaled(moment, 1.0 / mass));
            if length(moment) < 1e-5 * radius * mass {
                break;
            }
        }
        Some(Clump { centre: add(self.centre, place), radius, mass })
    }
}

/// The peak that is uphill from `start`.
fn peak_near(host: &Host, types: &[String], mut start: Vector, radius: f64) -> Result<Option<Clump>> {
    let mut found = None;
    // A climb that ends within 2.5 R of its start has seen all that its window holds. A longer one gets a new grid.
    for _ in 0..4 {
        found = Grid::new(host, types, start, NEAR_CELLS, radius / CELLS_PER_RADIUS as f64)?.climb(radius);
        match found {
            Some(clump) if length(host.offset(start, clump.centre)) > 2.5 * radius => start = clump.centre,
            _ => break,
        }
    }
    Ok(found)
}

/// Zooms in on the fullest cell of ever finer grids.
fn densest(host: &Host, types: &[String], radius: f64) -> Result<Option<Clump>> {
    let (mut centre, mut side) = (host.box_centre(), host.box_size());
    if host.period.contains(&0.0) {
        let Some(middle) = centre_of_mass(host, types, None)? else { return Ok(None) };
        (centre, side) = (middle, 2.0 * radius_holding(host, types, middle, 0.99)?.unwrap_or(radius));
    }
    loop {
        let spacing = radius.max(side / WIDE_CELLS as f64);
        let grid = Grid::new(host, types, centre, (side / spacing) as usize + 2, spacing)?;
        let Some((offset, _)) = grid.masses().max_by(|a, b| a.1.total_cmp(&b.1)) else { return Ok(None) };
        (centre, side) = (add(centre, offset), 4.0 * spacing);
        if spacing == radius {
            return peak_near(host, types, centre, radius);
        }
    }
}

/// The clump that is `expected`, or the densest of all if none is or that one is gone.
pub fn find(host: &Host, types: &[String], radius: f64, expected: Option<Clump>) -> Result<Option<Clump>> {
    // A grid is 8 R across, and each copy of the box on it costs a pass. Only a lost clump is worth several.
    let box_size = host.shortest_period().map_or(f64::INFINITY, |_| host.box_size());
    let (radius, widest) = (radius.min(box_size / 8.0), box_size / 2.0);
    if let Some(expected) = expected {
        // It is the same clump if it has kept half of its mass, allowing for a window that has shrunk.
        let least = 0.5 * expected.mass * (radius / expected.radius).min(1.0).powi(3);
        // A wider window catches a clump that has moved further, and then narrows down on it.
        for widenings in (0..4).take_while(|level| radius * f64::from(1 << level) <= widest) {
            let mut found = Some(expected);
            for level in (0..=widenings).rev() {
                let Some(clump) = found else { break };
                found = peak_near(host, types, clump.centre, radius * f64::from(1 << level))?;
            }
            if found.is_some_and(|clump| clump.mass >= least) {
                return Ok(found);
            }
        }
        host.ranks.warn("the clump that was followed is lost, so the densest one is sought again");
    }
    densest(host, types, radius)
}
