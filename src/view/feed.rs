//! Turns a range of the input into batches of copies in view, in grid coordinates.

use core::ops::{ControlFlow, Range};

use super::copies::{AxisWindow, Bookmark};
use super::reach::AxisReach;
use super::{MAX_COPIES, Placed, Scene};
use crate::Report;
use crate::math::largest;
use crate::particles::{BATCH, Batch};
use crate::workspace::plain;

/// The input is asked for this many batches before it is read, which is about the time that memory takes.
const BATCHES_AHEAD: usize = 3;
const IN_VIEW: u64 = 0;
const OUT_OF_VIEW: u64 = 1;
/// Set if copies other than the nearest may be in view.
const HAS_COPIES: u64 = 2;

plain!(
    /// A position in a range of the input. It can stop between any two copies and go on later.
    pub(crate) struct Feed {
        /// The nearest copy of each particle of the batch, and what else there is to find.
        nearest: [[f64; BATCH]; 3],
        state: [u64; BATCH],
        /// What became of the particles passed so far.
        pub report: Report,
        /// The input that is not loaded yet.
        next: u64,
        end: u64,
        /// The particles of the batch that are not placed yet, and where the first one's search stopped.
        particle: u64,
        particles: u64,
        bookmark: Bookmark,
        pub batch: Batch,
    }
);

/// The states of a batch, which are written only if some particle needs one.
struct States<'a> {
    values: &'a mut [u64],
    in_use: bool,
}

impl States<'_> {
    #[inline(always)]
    fn open(&mut self) -> &mut [u64] {
        if !core::mem::replace(&mut self.in_use, true) {
            self.values.fill(IN_VIEW);
        }
        self.values
    }
}

/// Moves each centre to its copy nearest the window along one axis, and notes those out of view or with other copies.
#[inline(always)]
fn wrap_and_cull(window: AxisWindow, reach: AxisReach, at: &mut [f64], support: &[f64], states: &mut [u64]) {
    let particles = at.iter_mut().zip(support).zip(states);
    if window.period > 0.0 {
        for ((at, &support), state) in particles {
            let reach = reach.of(support);
            let (nearest, others) = window.nearest(*at, reach);
            *at = nearest;
            *state |= (u64::from(others) * HAS_COPIES) | (u64::from(!window.meets(*at, reach)) * OUT_OF_VIEW);
        }
    } else {
        particles.for_each(|((at, &support), state)| {
            *state |= u64::from(!window.meets(*at, reach.of(support))) * OUT_OF_VIEW
        });
    }
}

impl Feed {
    pub(crate) fn start(&mut self, range: Range<usize>) {
        (self.next, self.end) = (range.start as u64, range.end as u64);
        (self.particle, self.particles, self.bookmark) = (0, 0, Bookmark::START);
        self.report = Report::default();
    }

    pub(crate) fn is_done(&self) -> bool {
        self.next == self.end && self.particle == self.particles
    }

    /// Replaces `out` with the next copies, of which there may be none. The feed must not be done.
    #[inline(always)]
    pub(crate) fn advance(&mut self, scene: &Scene<'_>, out: &mut Placed) {
        if self.particle == self.particles {
            let range = self.next as usize..self.end.min(self.next.saturating_add(BATCH as u64)) as usize;
            self.next = range.end as u64;
            self.batch.load_inline(scene.particles, range, &scene.limits, &mut self.report);
            let len = self.batch.len();
            let ahead = (self.next as usize).saturating_add(BATCHES_AHEAD * BATCH);
            let ahead = ahead..scene.particles.count.min(ahead.saturating_add(BATCH));
            scene.particles.position[0].inspect(|column| column.prefetch(ahead.clone()));
            let is_plain = self.place_nearest(scene, out);
            scene.particles.h.inspect(|column| column.prefetch(ahead.clone()));
            scene.particles.mass.inspect(|column| column.prefetch(ahead));
            if is_plain {
                (out.count, out.in_order) = (len as u32, 1);
                self.report.deposited += len as u64;
                return;
            }
            for axis in 0..3 {
                self.nearest[axis][..len].copy_from_slice(&out.at[axis][..len]);
            }
            (self.particle, self.particles) = (0, len as u64);
        }
        self.place_each(scene, out);
    }

    /// Places every particle's nearest copy, and tells whether those are exactly the copies in view.
    #[inline(always)]
    fn place_nearest(&mut self, scene: &Scene<'_>, out: &mut Placed) -> bool {
        let (frame, reach, len) = (scene.frame, scene.reach, self.batch.len());
        let support = &mut out.support[..len];
        support.iter_mut().zip(&self.batch.h).for_each(|(support, &h)| *support = scene.support(h));
        let largest_support = largest(support);
        let mut states = States { values: &mut self.state[..len], in_use: false };
        if frame.rotation.is_some() {
            for axis in 0..3 {
                out.at[axis][..len].copy_from_slice(&self.batch.position[axis][..len]);
            }
            let widest = reach.of(largest_support);
            for j in (0..3).filter(|&j| frame.tilted[j] > 0.0) {
                for (at, state) in out.at[j].iter_mut().zip(states.open()) {
                    let others;
                    (*at, others) = frame.nearest_tilted(j, *at, widest);
                    *state |= u64::from(others) * HAS_COPIES;
                }
            }
            for i in 0..len {
                [out.at[0][i], out.at[1][i], out.at[2][i]] = frame.to_grid([out.at[0][i], out.at[1][i], out.at[2][i]]);
            }
        }
        // With unlimited depth z decides nothing.
        for (axis, at) in out.at.iter_mut().enumerate().take(if frame.is_unlimited() { 2 } else { 3 }) {
            let at = &mut at[..len];
            // The sign bit stays clear while all centres lie where they are in view and have no copy in view.
            let (mut outside, [low, high]) = (0, frame.plain_range(axis, reach.along(axis, largest_support)));
            let mut test = |at: f64| outside |= (at - low).to_bits() | (high - at).to_bits();
            if frame.rotation.is_some() {
                at.iter().for_each(|&at| test(at));
            } else {
                let (origin, scale) = (frame.origin[axis], frame.scale[axis]);
                for (at, position) in at.iter_mut().zip(&self.batch.position[axis]) {
                    *at = (position - origin) * scale;
                    test(*at);
                }
            }
            if outside >> 63 != 0 {
                wrap_and_cull(frame.axis_window(axis), reach.axis(axis), at, support, states.open());
            }
        }
        if frame.channels.is_some() {
            for (i, (state, &z)) in states.open().iter_mut().zip(&out.at[2]).enumerate() {
                *state |= u64::from(scene.misses_channels(&self.batch, i, z)) * OUT_OF_VIEW;
            }
        }
        !states.in_use || states.values.iter().fold(IN_VIEW, |all, state| all | state) == IN_VIEW
    }

    /// Places the rest of the batch one particle at a time, until `out` is full.
    #[inline(never)]
    fn place_each(&mut self, scene: &Scene<'_>, out: &mut Placed) {
        (out.count, out.in_order) = (0, 0);
        for i in self.particle as usize..self.batch.len() {
            let support = scene.support(self.batch.h[i]);
            let full = out.count as usize == BATCH;
            if full || (self.state[i] >= HAS_COPIES && self.place_copies(i, support, scene, out).is_break()) {
                self.particle = i as u64;
                return;
            }
            if self.state[i] < HAS_COPIES {
                // Written in any case and kept only if in view, to spare a branch.
                out.push([self.nearest[0][i], self.nearest[1][i], self.nearest[2][i]], support, i);
                out.count -= self.state[i] as u32;
                self.report.culled += self.state[i];
                self.report.deposited += 1 - self.state[i];
            }
        }
        self.particle = self.particles;
    }

    fn place_copies(&mut self, i: usize, support: f64, scene: &Scene<'_>, out: &mut Placed) -> ControlFlow<()> {
        let reach = scene.reach.of(support);
        if support > scene.safe_support && scene.frame.most_copies(reach) > MAX_COPIES as f64 {
            self.report.skip(self.batch.index[i] as u64);
            self.report.oversized += 1;
            return ControlFlow::Continue(());
        }
        // A search stops only at a copy in view.
        let mut found = self.bookmark != Bookmark::START;
        let position = self.batch.position.each_ref().map(|values| values[i]);
        scene.frame.resume_copies(position, reach, &mut self.bookmark, &mut |at| {
            if scene.misses_channels(&self.batch, i, at[2]) {
                return ControlFlow::Continue(());
            }
            if out.count as usize == BATCH {
                return ControlFlow::Break(());
            }
            out.push(at, support, i);
            found = true;
            ControlFlow::Continue(())
        })?;
        self.bookmark = Bookmark::START;
        *if found { &mut self.report.deposited } else { &mut self.report.culled } += 1;
        ControlFlow::Continue(())
    }
}
