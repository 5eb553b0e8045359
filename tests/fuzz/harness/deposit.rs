//! Good arguments with extreme views and particles, through `sphgrid_deposit`, `sphgrid_survey` and the weighted mean.

use super::abi::*;
use super::call::{Entry, Job, Outcome};
use super::dice::Dice;
use super::flags::with_flags;
use super::mass::{check_cells, check_mass};
use super::memory::Guarded;
use super::particles::roll_particles;

/// Roughly the cell updates that one input may cost. Legal jobs can cost hours.
const BUDGET: usize = 200_000;

/// The fuzz target.
pub fn deposit(bytes: &[u8]) {
    let dice = &mut Dice::Bytes(bytes);
    let mut job = Job::roll_deposit(dice, 5000);
    check_deposit(dice, &mut job);
}

pub fn check_deposit(dice: &mut Dice<'_>, job: &mut Job) {
    let Some(outcome) = job.run_both_ways(dice) else { return };
    check_cells(job, &outcome);
    check_survey(job, &outcome);
    let has_extent = !(NGP..=PCS).contains(&job.settings.method);
    let support_per_h = if job.settings.method == ACIC { 1.0 } else { job.table.spec.support_per_h };
    if ![CENTRE, ORIGINAL, SUBSAMPLED].contains(&job.settings.method) {
        check_mass(job, &outcome, |particle| if has_extent { support_per_h * particle.h } else { 0.0 });
    }
    if job.settings.field_count > 1 && outcome.status == OK {
        check_mean(job, &outcome);
    }
}

impl Job {
    /// A deposit of as many particles as the budget allows.
    pub fn roll_deposit(dice: &mut Dice<'_>, most: usize) -> Self {
        let view = View::roll(dice);
        let method = if dice.one_in(2) { dice.below(ACIC as usize + 1) as u32 } else { EXACT };
        let particles = roll_particles(dice, &view, most);
        let mut job = Self::new(dice, Entry::Deposit, view, method, particles);
        job.trim_to_budget();
        job
    }

    pub fn trim_to_budget(&mut self) {
        self.trim_to(BUDGET);
    }

    /// Drops the particles beyond about this many cell updates.
    pub fn trim_to(&mut self, budget: usize) {
        let per_cell = match self.settings.method {
            EXACT if self.table.spec.tolerance < 1e-5 || self.table.spec.shape == CUSTOM => 20,
            SUBSAMPLED => 20,
            _ => 1,
        };
        let per_copy = |h: f64| match self.settings.method {
            SUBSAMPLED => self.table.spec.subsamples.pow(2),
            // A footprint is computed whole, however little of it is in view.
            EXACT => {
                let across = |axis| (2.0 * self.table.spec.support_per_h * h / self.view.cell_width(axis)).min(60.0);
                40 + (0..self.view.axes()).map(|axis| across(axis) as usize + 1).product::<usize>() / 2
            }
            _ => 20,
        };
        let mut boxes = Vec::new();
        let mut workspace = Guarded::new(SURVEY_BYTES, 3, 0xff);
        let (mut spent, mut surveyed, mut affordable) = (0usize, 0, self.count);
        while surveyed < affordable {
            // Short runs come first, since a single particle may have 100,000 copies.
            let end = self.count.min(surveyed + surveyed / 2 + 1);
            self.survey(surveyed..end, &mut workspace, |copy| boxes.push(*copy));
            for copy in boxes.drain(..) {
                let cells = (0..3).map(|axis| copy.last[axis] - copy.first[axis] + 1).fold(1, usize::saturating_mul);
                spent += per_copy(copy.h) + cells.min(budget) * (per_cell + self.settings.field_count) / 2;
                if spent > budget {
                    affordable = affordable.min(copy.index);
                }
            }
            surveyed = end;
        }
        self.count = affordable;
    }
}

/// The survey gives the deposit's counts, and cells outside all its boxes stay exactly zero.
pub fn check_survey(job: &Job, outcome: &Outcome) {
    let ([nx, ny, nz], start) = (job.view.shape(), job.view.window_start);
    let mut reached = vec![false; nx * ny * nz];
    let report = job.survey(0..job.count, &mut Guarded::new(SURVEY_BYTES, 0, 0x7f), |copy| {
        let [x, y, z] = [0, 1, 2].map(|axis| copy.first[axis] - start[axis]..=copy.last[axis] - start[axis]);
        assert!(*x.end() < nx && *y.end() < ny && *z.end() < nz, "{copy:?} leaves the window");
        for (iz, iy) in z.flat_map(|iz| y.clone().map(move |iy| (iz, iy))) {
            reached[(iz * ny + iy) * nx..][x.clone()].fill(true);
        }
    });
    assert_eq!(report.counts(), outcome.report.counts(), "the survey's counts differ");
    for (cell, (value, reached)) in outcome.output.iter().zip(reached.iter().cycle()).enumerate() {
        assert!(*reached || *value == 0.0, "cell {cell} holds {value:e} beyond every particle's reach");
    }
}

/// With masses that are not negative, the mass-weighted mean of a value lies between its extremes.
pub fn check_mean(job: &Job, outcome: &Outcome) {
    let live = || job.owned().iter().filter(|particle| particle.is_live);
    let is_ordinary = |value: f64| value == 0.0 || (1e-50..1e50).contains(&value);
    if !live().all(|particle| is_ordinary(particle.mass) && is_ordinary(particle.value.abs())) {
        return;
    }
    let least = live().map(|particle| particle.value).fold(f64::MAX, f64::min);
    let most = live().map(|particle| particle.value).fold(f64::MIN, f64::max);
    let cells = outcome.output.len() / job.settings.field_count;
    let (weights, mut means) = (&outcome.output[..cells], outcome.output[cells..2 * cells].to_vec());
    // SAFETY: both arrays hold that many values.
    let result = with_flags(|| unsafe { sphgrid_weighted_mean(means.as_mut_ptr(), weights.as_ptr(), cells, f64::NAN) });
    assert_eq!(result, (OK, 0));
    let slack = 1e-9 * least.abs().max(most.abs());
    for (mean, weight) in means.into_iter().zip(weights) {
        assert!(*weight != 0.0 || mean.is_nan());
        assert!(*weight < 1e-240 || (least - slack..=most + slack).contains(&mean), "{mean:e}, of {least} to {most}");
    }
}
