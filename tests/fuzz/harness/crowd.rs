//! Ordinary particles, but enough of them to fill lists, private boxes and the backlog, and to wake the threads.

use std::array::from_fn;

use super::abi::*;
use super::call::{Entry, Job, Outcome};
use super::dice::Dice;
use super::kernel::{Recipe, Table};
use super::mass::{check_cells, check_mass};
use super::observer::{CAMERA, Eye, FromPoint, SKY};
use super::particles::Particle;

/// Roughly the cell updates that one input may cost: some ten milliseconds a call.
const BUDGET: usize = 8_000_000;

/// The fuzz target.
pub fn crowd(bytes: &[u8]) {
    let dice = &mut Dice::Bytes(bytes);
    if dice.one_in(5) {
        return crowd_from_a_point(dice);
    }
    if dice.one_in(4) {
        return crowd_of_a_rare_kind(dice);
    }
    let (view, is_estimate) = (roll_view(dice), dice.one_in(3));
    let particles = roll_crowd(dice, view.cell_width(0), if is_estimate { 400 } else { 45_000 });
    let method = if !is_estimate && dice.one_in(3) { dice.pick(&[CENTRE, NGP, NGP + 1, PCS, ACIC]) } else { EXACT };
    let mut job = Job::new(dice, if is_estimate { Entry::Estimate } else { Entry::Deposit }, view, method, particles);
    if is_estimate {
        job.estimator.kind = ESTIMATE_TESS + u32::from(dice.one_in(2));
        (job.estimator.walls_lower, job.estimator.walls_upper) = ([0.0; 3], [1.0; 3]);
    } else {
        job.trim_to(BUDGET);
    }
    let Some(whole) = job.run_both_ways(dice) else { return };
    check_cells(&job, &whole);
    if method != CENTRE {
        let support_per_h = if method == EXACT { job.table.spec.support_per_h } else { 1.0 };
        check_mass(&job, &whole, |particle| if is_estimate { 2.0 } else { support_per_h * particle.h });
    }
    check_window(dice, &mut job, &whole);
    if dice.one_in(30) {
        crowd_in_bundles(dice);
    }
}

/// Enough shuffled particles to be summed in bundles, and then a giant that ends that.
fn crowd_in_bundles(dice: &mut Dice<'_>) {
    const COUNT: usize = 200_000;
    let (side, giant, mut seeded) = (96 + 32 * dice.below(2), COUNT / 2 + dice.below(COUNT / 4), dice.fork());
    let (size, cells) = (size_of::<View>(), [side, side, 1]);
    let view = View { size, output: PROJECTION, cells, upper: [1.0, 1.0, 0.0], ..View::default() };
    let one = |index: usize| {
        let h = if index == giant { 2.5 } else { seeded.decades(-1.5, -0.3) / side as f64 };
        Particle { position: from_fn(|_| seeded.unit()), h, mass: 1.0, value: 2.0, is_live: true }
    };
    let mut job = Job::new(dice, Entry::Deposit, view, EXACT, (0..COUNT).map(one).collect());
    job.table = Table::cached((4, 3, 1.0, 1e-4, 8));
    job.settings.kernel = job.table.handle;
    check_open_and_periodic(dice, &mut job);
}

/// The kernels and sizes that take routes which chance would seldom find.
fn crowd_of_a_rare_kind(dice: &mut Dice<'_>) {
    /// The kernel, the output, its side, the number of particles, and their least and largest support in cells.
    const KINDS: [(Recipe, u32, usize, usize, [f64; 2]); 6] = [
        ((4, 2, 1.0, 1e-4, 8), PROJECTION, 128, 900, [20.0, 150.0]),
        ((4, 3, 1.0, 1e-2, 2), PROJECTION, 64, 3000, [2.0, 30.0]),
        ((4, 3, 1.0, 1e-7, 8), PROJECTION, 200, 5, [75.0, 90.0]),
        ((7, 2, 1.0, 1e-7, 8), PROJECTION, 100, 4, [40.0, 44.0]),
        ((1, 3, 1.0, 1e-5, 8), SLICE, 200, 8, [92.0, 99.0]),
        ((1, 3, 1.0, 1e-5, 8), SLICE, 200, 60, [38.0, 42.0]),
    ];
    let ((recipe, output, side, count, [least, largest]), mut seeded) = (dice.pick(&KINDS), dice.fork());
    let plane = if output == SLICE { 0.4 } else { 0.0 };
    let (size, cells, lower, upper) = (size_of::<View>(), [side, side, 1], [0.0, 0.0, plane], [1.0, 1.0, plane]);
    let view = View { size, output, cells, lower, upper, ..View::default() };
    let one = |index: usize| {
        let h = (least + (largest - least) * seeded.unit()) / side as f64;
        // Every other particle only just reaches a slice.
        let z = plane + h * if index % 2 == 1 { 1.0 - 0.008 * seeded.unit() } else { seeded.unit() };
        Particle { position: [seeded.unit(), seeded.unit(), z], h, mass: 1.0, value: 2.0, is_live: true }
    };
    let mut job = Job::new(dice, Entry::Deposit, view, EXACT, (0..count).map(one).collect());
    job.table = Table::cached(recipe);
    job.settings.kernel = job.table.handle;
    check_open_and_periodic(dice, &mut job);
}

/// A sky or a camera in the unit box.
fn crowd_from_a_point(dice: &mut Dice<'_>) {
    let blank = View { size: size_of::<FromPoint>(), ..View::default() };
    let eye = Eye { observer: [0.5, 0.4, 0.7], shell: [0.0, 0.8], ..Eye::default() };
    let (nside, pixel_order) = (dice.pick(&[32, 4, 64]), dice.below(2) as u32);
    let (view, eye) = match dice.one_in(2) {
        true => (
            View { output: CAMERA, cells: [70, 50, 1], lower: [-0.7, -0.5, 0.0], upper: [0.7, 0.5, 0.0], ..blank },
            eye,
        ),
        false => (View { output: SKY, cells: [12 * nside * nside, 1, 1], ..blank }, Eye { nside, pixel_order, ..eye }),
    };
    let (recipe, count) =
        dice.pick(&[((4, 3, 1.0, 1e-4, 8), 2000), ((4, 3, 1.0, 1e-2, 2), 2000), ((4, 3, 1.0, 1e-7, 8), 16)]);
    let (mut particles, mut seeded) = (roll_crowd(dice, 1.0, count), dice.fork());
    particles.iter_mut().for_each(|particle| particle.h = seeded.decades(-2.5, -0.7));
    let mut job = Job::new(dice, Entry::Deposit, view, EXACT, particles);
    (job.eye, job.table) = (Some(eye), Table::cached(recipe));
    job.settings.kernel = job.table.handle;
    check_open_and_periodic(dice, &mut job);
}

/// For a job of the exact method with H = h. Few seeds give each such job, so the period is not left to chance.
fn check_open_and_periodic(dice: &mut Dice<'_>, job: &mut Job) {
    let (view, settings) = (job.view, job.settings);
    for period in [[0.0; 3], [1.0; 3]] {
        (job.view, job.settings) = (View { period, ..view }, settings);
        let Some(whole) = job.run_both_ways(dice) else { return };
        check_cells(job, &whole);
        if view.output == PROJECTION {
            check_mass(job, &whole, |particle| particle.h);
        }
        check_window(dice, job, &whole);
    }
}

/// The unit box. The long maps have more regions than a list is sorted into.
fn roll_view(dice: &mut Dice<'_>) -> View {
    let output = dice.pick(&[PROJECTION, PROJECTION, PROJECTION, PROJECTION, SLICE, VOLUME]);
    let maps = [[64, 64, 1], [24, 24, 1], [200, 200, 1], [130, 57, 1], [16_000, 3, 1], [45_000, 1, 1]];
    let cells = if output == VOLUME { dice.pick(&[[20; 3], [40, 24, 9]]) } else { dice.pick(&maps) };
    let mut view = View { size: size_of::<View>(), output, cells, upper: [1.0; 3], ..View::default() };
    view.period = dice.pick(&[[0.0; 3], [1.0; 3], [1.0, 0.0, 1.0]]);
    if output == SLICE {
        (view.lower[2], view.upper[2]) = (0.4, 0.4);
    } else if output == PROJECTION && dice.one_in(4) {
        (view.lower[2], view.upper[2], view.depth) = (0.2, 0.7, 1);
    }
    view
}

/// Particles in no order or block by block, of which some may lie in a clump or have many periodic copies.
fn roll_crowd(dice: &mut Dice<'_>, cell: f64, most: usize) -> Vec<Particle> {
    let count = most / dice.pick(&[1, 1, 4, 20]);
    let [least, largest] = dice.pick(&[[-1.5, 0.0], [-1.0, 2.0], [0.0, 0.7], [1.0, 2.0]]);
    let (clumped, giants, mut seeded) = (dice.one_in(2), dice.one_in(6), dice.fork());
    // In a corner every particle has periodic copies.
    let place = dice.pick(&[0.43, 0.0]);
    let one = |index: usize| {
        let width = if clumped && index % 2 == 1 { 1e-3 } else { 1.0 };
        let h = if giants && index % 3000 == 70 { 17.0 } else { cell * seeded.decades(least, largest) };
        let position = from_fn(|_| place * (1.0 - width) + width * seeded.unit());
        Particle { position, h, mass: 0.5 + seeded.unit(), value: 1.0 + seeded.unit(), is_live: !seeded.one_in(50) }
    };
    let mut particles: Vec<_> = (0..count).map(one).collect();
    if dice.one_in(2) {
        particles.sort_by_key(|particle| particle.position.map(|x| (4.0 * x) as u8));
    }
    particles
}

/// A window holds what the whole has there, up to the rounding of weights in f32.
fn check_window(dice: &mut Dice<'_>, job: &mut Job, whole: &Outcome) {
    let cells = job.view.shape();
    let start = cells.map(|count| dice.below(count.div_ceil(4)));
    let size: [usize; 3] = from_fn(|axis| cells[axis] - start[axis] - dice.below(cells[axis].div_ceil(4)));
    (job.view.window_start, job.view.window_cells) = (start, size);
    (job.settings.threads, job.settings.parallel_for) = (0, None);
    let window = job.run_both_ways(dice).expect("the window was refused");
    let fields = whole.output.chunks(cells.iter().product()).zip(window.output.chunks(size.iter().product()));
    for (whole, window) in fields {
        let peak = whole.iter().fold(0.0, |peak, value| value.abs().max(peak));
        for (cell, found) in window.iter().enumerate() {
            let index = [cell % size[0], cell / size[0] % size[1], cell / (size[0] * size[1])];
            let [x, y, z] = from_fn(|axis| start[axis] + index[axis]);
            let wanted = whole[(z * cells[1] + y) * cells[0] + x];
            approx::assert_abs_diff_eq!(*found, wanted, epsilon = 2e-6 * peak);
        }
    }
}
