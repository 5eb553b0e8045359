//! What the cells must hold, worked out from the particles alone.

use super::abi::*;
use super::call::{Job, Outcome};
use super::particles::Particle;

/// No cell is NaN or infinite, and none is negative unless an amount is.
pub fn check_cells(job: &Job, outcome: &Outcome) {
    for (field, cells) in outcome.output.chunks(outcome.output.len() / job.settings.field_count).enumerate() {
        let is_signed = job.owned().iter().any(|particle| particle.is_live && particle.amount(field) < 0.0);
        let bad = cells.iter().position(|&value| !value.is_finite() || (value < 0.0 && !is_signed));
        assert!(bad.is_none(), "field {field}, cell {bad:?}: {:e}", cells[bad.unwrap_or(0)]);
    }
}

/// The grid holds all of each particle that is well inside it, and no more of the others than they have.
///
/// `support` gives a radius that holds all of a particle.
pub fn check_mass(job: &Job, outcome: &Outcome, support: impl Fn(&Particle) -> f64) {
    let (view, report) = (&job.view, &outcome.report);
    let live: Vec<_> = job.owned().iter().filter(|particle| particle.is_live).collect();
    let valid = || live.iter().filter(|particle| job.is_surely_valid(particle));
    // The report does not tell which of the doubtful particles were skipped.
    if view.output == SLICE || report.skipped > 0 && report.skipped as usize != live.len() - valid().count() {
        return;
    }
    if report.oversized + report.outside + report.overgrown > 0 {
        return;
    }
    let (mut least, mut most, mut magnitude) = (0.0, 0.0, 0.0);
    for particle in live.iter().filter(|particle| report.skipped == 0 || job.is_surely_valid(particle)) {
        let [low, high] = share_in_view(view, particle.position, support(particle)).map(|share| share * particle.mass);
        (least, most) = (least + low.min(high), most + low.max(high));
        magnitude += particle.mass.abs();
    }
    let cells = &outcome.output[..outcome.output.len() / job.settings.field_count];
    let total: f64 = cells.iter().map(|density| density * view.cell_size()).sum();
    let underflow = 1e-280 * view.cell_size().max(1.0);
    let slack = (job.table.spec.tolerance / 100.0).max(1e-6) * magnitude + underflow;
    assert!(!(total < least - slack || total > most + slack), "the grid holds {total:e}, not {least:e} to {most:e}");
}

/// The least and the most of a particle that the output can hold, counting all its copies.
fn share_in_view(view: &View, position: Vector, support: f64) -> [f64; 2] {
    let largest = |values: &[f64]| values.iter().fold(0.0f64, |largest, value| largest.max(value.abs()));
    // Far from the origin, rounding decides whether a particle is inside.
    let rounding = 1e-13 * largest(&[position, view.centre, view.period, view.lower].concat());
    let mut shares = [1.0; 2];
    for (axis, at) in view.turn(position, false).into_iter().enumerate() {
        let [lower, upper] = view.window(axis);
        let has_cells = axis < view.axes();
        // Coarse levels widen the reach, and the fixed windows span up to four cells.
        let margin = rounding + 2.0 * support + if has_cells { 2.0 * view.cell_width(axis) } else { 0.0 };
        let is_whole = view.window_cells[axis] == 0 && !view.is_rotated();
        let is_endless = lower == f64::NEG_INFINITY && upper == f64::INFINITY;
        if is_endless || is_whole && view.period[axis] == view.width(axis) && view.period[axis] > 0.0 {
            continue;
        }
        if !(at - margin > lower && at + margin < upper) {
            shares[0] = 0.0;
        }
        if view.period[axis] > 0.0 || view.is_rotated() && view.period != [0.0; 3] {
            shares[1] = sphgrid::MAX_COPIES as f64;
        }
    }
    shares
}
