//! The estimators on degenerate sets, against brute force and the volume of the box.

use std::array::from_fn;

use approx::abs_diff_eq;
use sphgrid::Error;

use super::abi::*;
use super::call::{Entry, Job, Outcome};
use super::dice::Dice;
use super::mass::{check_cells, check_mass};
use super::particles::{Particle, roll_particles};

/// The fuzz target.
pub fn estimate(bytes: &[u8]) {
    let dice = &mut Dice::Bytes(bytes);
    let mut job = Job::roll_estimate(dice);
    let has_cells = job.entry == Entry::Volumes || job.entry == Entry::Estimate && job.estimator.kind >= ESTIMATE_TESS;
    job.estimator.cell_volumes.kind = if has_cells && dice.one_in(2) { F64 } else { 0 };
    let volumes: Vec<f64> = job.columns.truth.iter().filter_map(|particle| job.cell_volume(particle)).collect();
    job.estimator.cell_volumes.data = volumes.first().map_or(std::ptr::null(), |_| volumes.as_ptr().cast());
    let Some(outcome) = job.run_both_ways(dice) else { return };
    let (report, is_tess) = (&outcome.report, job.estimator.kind >= ESTIMATE_TESS);
    if outcome.status == code(Error::Uncertain) {
        let (lower, upper) = (report.needed_lower, report.needed_upper);
        return assert!((0..3).all(|axis| lower[axis] <= upper[axis] && (upper[axis] - lower[axis]).is_finite()));
    }
    assert!(report.trimmed <= if volumes.is_empty() { 0 } else { report.deposited });
    if job.entry == Entry::Estimate {
        check_cells(&job, &outcome);
        let reach = if is_tess { diagonal(&job) } else { f64::INFINITY };
        return check_mass(&job, &outcome, |_| reach);
    }
    let results = outcome.output.iter().filter(|result| !result.is_nan());
    assert!(results.clone().all(|result| (0.0..f64::INFINITY).contains(result)), "{outcome:?}");
    assert_eq!(results.count() as u64, report.deposited);
    let all_valid = job.columns.truth.iter().all(|particle| !particle.is_live || job.is_surely_valid(particle));
    match job.entry {
        Entry::Distances if all_valid => check_distances(&job, &outcome),
        Entry::Volumes if all_valid && outcome.status == OK && job.estimator.ghosts == 0 => {
            check_volumes(&job, &outcome)
        }
        _ => {}
    }
}

impl Job {
    pub fn roll_estimate(dice: &mut Dice<'_>) -> Self {
        let entry = dice.pick(&[Entry::Estimate, Entry::Estimate, Entry::Distances, Entry::Volumes]);
        let mut view = View::roll(dice);
        let mut particles = roll_particles(dice, &view, 200);
        arrange(dice, &view, &mut particles);
        if entry == Entry::Estimate && !is_cheap(&view, &particles) {
            view.period = [0.0; 3];
        }
        let mut job = Self::new(dice, entry, view, EXACT, particles);
        let estimator = &mut job.estimator;
        estimator.kind = dice.below(4) as u32;
        estimator.neighbours = dice.pick(&[1, 2, 3, 8, 0, job.count.saturating_sub(1)]);
        estimator.max_faces = dice.pick(&[64, 64, 64, 0, 6, 9]);
        if dice.one_in(2) {
            let margin = dice.pick(&[0.0, 1.0, -0.25]);
            (estimator.walls_lower, estimator.walls_upper) = roll_box(dice, &view, margin);
        }
        if dice.one_in(5) {
            (estimator.ghosts, estimator.partial) = (dice.below(job.count + 1), 1);
            let margin = dice.pick(&[0.0, 3.0, -0.25]);
            (estimator.known_lower, estimator.known_upper) = roll_box(dice, &view, margin);
        }
        job
    }
}

/// The view's box, widened by `margin` times its width on each side.
fn roll_box(dice: &mut Dice<'_>, view: &View, margin: f64) -> (Vector, Vector) {
    let width = |axis: usize| if view.width(axis) > 0.0 { view.width(axis) } else { view.width(0) };
    let lower = from_fn(|axis| dice.or_wild(view.lower[axis] - margin * width(axis), 32));
    (lower, from_fn(|axis| dice.or_wild(view.lower[axis] + (1.0 + margin) * width(axis), 32)))
}

/// Moves the particles onto a lattice, a plane, a line, a sphere or each other, exactly or almost.
fn arrange(dice: &mut Dice<'_>, view: &View, particles: &mut [Particle]) {
    let (pattern, side) = (dice.below(10), (particles.len() as f64).cbrt().max(1.0) as usize);
    let (jitter, mut seeded) = (dice.pick(&[0.0, 0.0, 1e-16, 1e-14, 1e-12, 1e-9, 1e-6]), dice.fork());
    for (i, particle) in particles.iter_mut().enumerate().skip(dice.below(2)) {
        let (a, b) = (seeded.unit(), seeded.unit());
        let (sin, cos) = (std::f64::consts::TAU * a).sin_cos();
        let fractions = match pattern {
            0..4 => return,
            4 => [i % side, i / side % side, i / side / side % side].map(|step| step as f64 / side as f64),
            5 => [a, b, 0.5],
            6 => [a, a, 0.25 + 0.5 * a],
            7 => [0.5 + 0.4 * cos, 0.5 + 0.4 * sin, 0.5],
            8 => [cos * (b - b * b).sqrt(), sin * (b - b * b).sqrt(), b - 0.5].map(|x| 0.5 + 0.8 * x),
            _ => [a, b, a * b].map(|x| (3.0 * x).floor() / 2.0),
        };
        let width = |axis: usize| if view.period[axis] > 0.0 { view.period[axis] } else { view.width(axis % 2) };
        particle.position = from_fn(|axis| view.lower[axis] + width(axis) * (fractions[axis] + jitter * seeded.unit()));
    }
}

/// Whether the particles surely have few periodic copies. The supports cannot be surveyed beforehand.
fn is_cheap(view: &View, particles: &[Particle]) -> bool {
    let extent = |axis: usize| match view.period[axis] > 0.0 {
        true => view.period[axis],
        false => particles.iter().map(|one| (one.position[axis] - view.lower[axis]).abs()).fold(0.0, f64::max),
    };
    let widest = (0..3).map(|axis| extent(axis).max(view.width(axis))).fold(0.0, f64::max);
    view.period.iter().all(|&period| period == 0.0 || period > widest / 4.0)
}

/// The sides of the box that the Voronoi cells fill.
fn sides(job: &Job) -> Vector {
    from_fn(|axis| {
        let live = || job.columns.truth.iter().filter(|one| one.is_live).map(|one| one.position[axis]);
        let (lower, upper) = (job.estimator.walls_lower[axis], job.estimator.walls_upper[axis]);
        let or_outermost = |wall: f64, outermost: Option<f64>| match wall.abs() > 1e60 || [lower, upper] == [0.0; 2] {
            true => outermost.unwrap_or(0.0),
            false => wall,
        };
        let between = or_outermost(upper, live().reduce(f64::max)) - or_outermost(lower, live().reduce(f64::min));
        if job.view.period[axis] > 0.0 { job.view.period[axis] } else { between }
    })
}

fn diagonal(job: &Job) -> f64 {
    sides(job).into_iter().fold(0.0, f64::hypot)
}

/// The cells tile the box unless some were trimmed, and none has more than twice its true volume.
fn check_volumes(job: &Job, outcome: &Outcome) {
    let (volume, total): (f64, f64) = (sides(job).iter().product(), outcome.output.iter().filter(|v| **v > 0.0).sum());
    // Vertices are rounded to the longest side, however thin the box is.
    let slack = 1e-9 * volume + 1e-12 * diagonal(job).powi(3) + 1e-280;
    let least = if outcome.report.deposited == 0 || outcome.report.trimmed > 0 { 0.0 } else { volume - slack };
    assert!(
        outcome.report.deposited == 0 || (least..=volume + slack).contains(&total),
        "cells fill {total:e} of {volume:e}"
    );
    for (particle, &found) in job.owned().iter().zip(&outcome.output).filter(|(one, _)| one.is_live) {
        assert!(job.cell_volume(particle).is_none_or(|truth| found <= 2.0 * truth + slack), "{particle:?}: {found:e}");
    }
}

fn check_distances(job: &Job, outcome: &Outcome) {
    let (view, is_cube) = (&job.view, job.estimator.kind == ESTIMATE_ACIC);
    let rank = if job.estimator.neighbours == 0 { 32 } else { job.estimator.neighbours };
    if is_cube && view.is_rotated() && view.period != [0.0; 3] {
        return;
    }
    let live = || job.columns.truth.iter().filter(|particle| particle.is_live);
    let largest = live().flat_map(|one| one.position).chain(view.period).map(f64::abs).fold(0.0, f64::max);
    let about_origin = View { centre: [0.0; 3], ..*view };
    for (particle, found) in job.owned().iter().zip(&outcome.output).filter(|(one, _)| one.is_live).take(16) {
        let distance = |other: &Particle| {
            let offset: Vector = from_fn(|axis| {
                let (apart, period) = ((other.position[axis] - particle.position[axis]), view.period[axis]);
                if period > 0.0 { apart - period * (apart / period).round() } else { apart }
            });
            match is_cube {
                true => about_origin.turn(offset, false).into_iter().map(f64::abs).fold(0.0, f64::max),
                false => offset.into_iter().fold(0.0, f64::hypot),
            }
        };
        let mut distances: Vec<f64> = live().map(distance).collect();
        distances.sort_by(f64::total_cmp);
        let slack = 1e-14 * largest + 1e-150;
        assert!(
            abs_diff_eq!(distances[rank], *found, epsilon = slack),
            "{particle:?}: {found:e}, not {:e}",
            distances[rank]
        );
    }
}
