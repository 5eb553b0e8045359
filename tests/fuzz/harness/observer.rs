//! Skies and cameras, mostly ones that the library accepts, with particles in every awkward direction and of any size.

use std::array::from_fn;
use std::f64::consts::{FRAC_PI_4, PI};

use super::abi::*;
use super::call::{Entry, Job, Outcome};
use super::deposit::{check_mean, check_survey};
use super::dice::Dice;
use super::flags::with_flags;
use super::mass::check_cells;
use super::particles::Particle;

pub const SKY: u32 = 3;
pub const CAMERA: u32 = 4;
const NESTED: u32 = 1;
const AMOUNT: u32 = 1;

/// The members that `sphgrid_view` has gained for views from a point.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Eye {
    pub observer: Vector,
    pub shell: [f64; 2],
    pub nside: usize,
    pub pixel_order: u32,
    pub measure: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct FromPoint(pub View, pub Eye);

unsafe extern "C" {
    fn sphgrid_view_camera(
        view: *mut FromPoint,
        at: *const Vector,
        target: *const Vector,
        up: *const Vector,
        angle: f64,
    ) -> Status;
}

/// The fuzz target.
pub fn observer(bytes: &[u8]) {
    let dice = &mut Dice::Bytes(bytes);
    let unit = if dice.one_in(4) { dice.decades(-40.0, 55.0) } else { 1.0 };
    let (FromPoint(view, eye), method) = (FromPoint::roll(dice, unit), dice.pick(&[EXACT, EXACT, EXACT, EXACT, NGP]));
    let mut particles: Vec<_> = (0..dice.below(5)).map(|_| eye.roll_particle(dice, &view, unit, 12)).collect();
    let (crowd, mut seeded) = (dice.pick(&[0, 0, 0, 9, 9, 40, 300]), dice.fork());
    particles.extend((0..crowd).map(|_| eye.roll_particle(&mut seeded, &view, unit, 1 << 24)));
    let mut job = Job::new(dice, Entry::Deposit, view, method, particles);
    job.eye = Some(eye);

    // The precise route takes time in proportion to a particle's area, in view or not.
    let is_slow = method == EXACT && (job.table.spec.tolerance < 1e-4 || job.table.spec.shape == CUSTOM);
    if is_slow && view.cells[0].saturating_mul(view.cells[1]) > 3000 {
        return;
    }
    // It also takes the largest particles of a camera that nears 180 degrees, where one may cost a second.
    let is_beyond =
        |limit: f64| method == EXACT && view.lower.iter().chain(&view.upper).any(|bound| bound.abs() > limit);
    let most = match () {
        () if is_beyond(100.0) => {
            usize::from(!is_slow && view.period == [0.0; 3] && view.cells[0] * view.cells[1] < 100)
        }
        () if is_slow || is_beyond(5.0) => 3,
        () if view.period != [0.0; 3] || eye.nside > 1000 => 13,
        () => 400,
    };
    job.count = job.count.min(most);
    let Some(outcome) = job.run_both_ways(dice) else { return };
    check_cells(&job, &outcome);
    check_survey(&job, &outcome);
    check_mass(&job, &eye, &outcome);
    if job.settings.field_count > 1 && outcome.status == OK {
        check_mean(&job, &outcome);
    }
}

impl FromPoint {
    fn roll(dice: &mut Dice<'_>, unit: f64) -> Self {
        let mut both = Self(View { size: size_of::<Self>(), output: SKY, ..View::default() }, Eye::default());
        both.1.observer = from_fn(|_| {
            let usual = unit * dice.pick(&[0.0, 0.0, 0.5, -3.3]);
            dice.or_wild(usual, 128)
        });
        if dice.one_in(2) {
            both.roll_sky(dice)
        } else {
            both.roll_camera(dice)
        }
        let Self(view, eye) = &mut both;
        eye.measure = dice.pick(&[0, AMOUNT, AMOUNT]);
        if dice.one_in(3) {
            eye.shell =
                [dice.pick(&[0.0, 0.5, 1.0]), dice.pick(&[1.0, 2.0])].map(|usual| dice.or_wild(unit * usual, 16));
            view.period = from_fn(|_| unit * dice.pick(&[0.0, 0.0, 1.0, 2.0, 3.3]));
        }
        for axis in 0..2 {
            if dice.one_in(5) || view.cells[axis] > 40_000 {
                view.window_cells[axis] = (1 + dice.below(200) * dice.below(20)).min(view.cells[axis]);
                let spare = view.cells[axis] - view.window_cells[axis];
                view.window_start[axis] = dice.pick(&[0, spare / 3, spare / 2, spare]);
            }
        }
        both
    }

    fn roll_sky(&mut self, dice: &mut Dice<'_>) {
        let Self(view, eye) = self;
        eye.nside = dice.pick(&[1, 2, 3, 4, 8, 16, 17, 32, 33, 45, 64, 256, 1000, 4096, 0, 1 << 24]);
        eye.pixel_order = if eye.nside.is_power_of_two() && dice.one_in(2) { NESTED } else { 0 };
        view.cells = [12 * eye.nside * eye.nside, 1, 1];
        if dice.one_in(4) {
            view.rotation = [[0.0, 0.6, 0.8], [0.0, 0.8, -0.6], [-1.0, 0.0, 0.0]];
        }
    }

    fn roll_camera(&mut self, dice: &mut Dice<'_>) {
        self.0.output = CAMERA;
        for axis in 0..2 {
            self.0.cells[axis] = 1 + dice.pick(&[0, 5, 40, 130]) + dice.below(8);
        }
        let half = dice.pick(&[1.0, 0.5, 0.1, 3.0, 1e-6, 1e-13, 30.0, 1e5]);
        for axis in 0..2 {
            let (half, middle) = (half * dice.pick(&[1.0, 1.0, 1.0, 0.02]), dice.pick(&[0.0, 0.0, 0.0, 1.0, -7.0]));
            (self.0.lower[axis], self.0.upper[axis]) =
                (dice.or_wild(middle - half, 64), dice.or_wild(middle + half, 64));
        }
        if dice.one_in(3) {
            let [target, up] =
                [[1.0, 2.0, -0.5], [0.0, 0.0, 1.0]].map(|usual| usual.map(|part| dice.or_wild(part, 16)));
            let (usual, before) = (dice.pick(&[1.0, 1e-9, 3.0, PI - 3e-6, PI]), *self);
            let (angle, position) = (dice.or_wild(usual, 16), self.1.observer);
            // SAFETY: the pointers are valid.
            let (status, flags) = with_flags(|| unsafe { sphgrid_view_camera(self, &position, &target, &up, angle) });
            assert!(status != OK || flags == 0, "flags from {position:?}, {target:?}, {up:?} and {angle}");
            assert!(status == OK || format!("{self:?}") == format!("{before:?}"), "a refusal changed the view");
        }
    }
}

impl Eye {
    /// Each of its values is wild once in `odds` times.
    fn roll_particle(&self, dice: &mut Dice<'_>, view: &View, unit: f64, odds: usize) -> Particle {
        let (any, longitude) = (
            2.0 * dice.unit() - 1.0,
            FRAC_PI_4 * if dice.one_in(2) { dice.below(8) as f64 } else { 8.0 * dice.unit() },
        );
        let z: f64 = dice.pick(&[any, any, any, 1.0, -1.0, 0.0, 2.0 / 3.0, -2.0 / 3.0, 1.0 - 1e-9]);
        let mut toward = [(1.0 - z * z).sqrt() * longitude.cos(), (1.0 - z * z).sqrt() * longitude.sin(), z];
        let pixel = if view.output == SKY { 1.0 / self.nside.max(1) as f64 } else { view.cell_width(dice.below(2)) };
        if view.output == CAMERA && !dice.one_in(4) {
            let [u, v] = [0, 1].map(|axis| view.lower[axis] + view.width(axis) * dice.pick(&[0.0, 0.5, 0.37, any]));
            toward = [u, v, -1.0].map(|part| part / (1.0 + u * u + v * v).sqrt());
        }
        let distance = unit * dice.pick(&[1.0, 1.0, 1.0, 1.0, 0.7, 1.9, 1e-9, 1e6, 0.0]);
        let (toward, pixels) = (view.turn(toward, true), dice.decades(-2.0, 2.0));
        let size =
            dice.pick(&[pixel * pixels, pixel * pixels, pixel * pixels, pixel * pixels, 0.0, 1e-12, 0.25, 0.5, 3.0]);
        let position = from_fn(|axis| {
            let usual = dice.nudged(self.observer[axis] + distance * toward[axis]);
            dice.or_wild(usual, odds)
        });
        let (mass, value) = (dice.pick(&[1.0, 1.0, 0.37, 2e33, 1e-40, 0.0]), dice.pick(&[3.0, 1.0, -2.5, 1e-7]));
        let [h, mass, value] =
            [size * if distance > 0.0 { distance } else { unit }, mass, value].map(|usual| dice.or_wild(usual, odds));
        Particle { position, h, mass, value, is_live: !dice.one_in(8) }
    }

    /// Whether a particle surely has a direction: no copy of it lies on the observer.
    pub fn is_clear_of(&self, particle: &Particle, view: &View) -> bool {
        (0..3).any(|axis| {
            let (offset, period) = (particle.position[axis] - self.observer[axis], view.period[axis]);
            let nearest = if period > 0.0 { offset - period * (offset / period).round() } else { offset };
            nearest.abs() > 1e-49 + if period > 0.0 { 1e-14 * offset.abs() } else { 0.0 }
        })
    }
}

/// A whole, open sky of amounts holds all the mass.
fn check_mass(job: &Job, eye: &Eye, outcome: &Outcome) {
    let is_whole = job.view.output == SKY && job.view.shape()[0] == job.view.cells[0] && eye.shell == [0.0; 2];
    if !is_whole || eye.measure != AMOUNT || outcome.status != OK {
        return;
    }
    let masses = || job.owned().iter().filter(|particle| particle.is_live).map(|particle| particle.mass);
    let (wanted, magnitude): (f64, f64) = (masses().sum(), masses().map(f64::abs).sum());
    let total = outcome.output[..job.view.cells[0]].iter().sum::<f64>() * 4.0 * PI / job.view.cells[0] as f64;
    let slack = (job.table.spec.tolerance / 100.0).max(1e-6) * magnitude + 1e-280;
    assert!((total - wanted).abs() <= slack, "the sky holds {total:e}, not {wanted:e}");
}
