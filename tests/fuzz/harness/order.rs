//! The chunked API called in any order, on two scatters, against one deposit of the same particles.

use std::ops::Range;
use std::ptr::null_mut;

use sphgrid::Error;

use super::abi::*;
use super::call::{Call, Job, is_refusal};
use super::dice::Dice;

/// A scatter, and what the caller knows about it.
struct Slot {
    call: Call,
    /// Null at first, and stale once the scatter has ended.
    handle: Context,
    is_open: bool,
    /// The chunks that the grid holds, or will once it is finished.
    chunks: Vec<Range<usize>>,
    /// The particles given since the scatter began.
    given: u64,
}

/// The fuzz target.
pub fn order(bytes: &[u8]) {
    let dice = &mut Dice::Bytes(bytes);
    let mut job = Job::roll_deposit(dice, 600);
    if dice.one_in(2) {
        job.use_threads(dice);
    }
    job.show();
    let mut new_slot = || {
        let call = job.prepare(dice, 0..0, 0.0)?;
        Some(Slot { call, handle: null_mut(), is_open: false, chunks: Vec::new(), given: 0 })
    };
    let (Some(first), Some(second)) = (new_slot(), new_slot()) else { return };
    let mut slots = [first, second];
    let mut next = 0;
    for _ in 0..dice.below(16) {
        let [slot, other] = &mut slots;
        match dice.below(8) {
            0 | 1 if !slot.is_open => slot.begin(&job),
            0..4 => {
                let end = next + dice.below(job.count - next + 1);
                slot.add(&job, std::mem::replace(&mut next, end)..end, dice.one_in(8));
            }
            4 => slot.merge(&job, other),
            5 => slot.finish(&job),
            _ => slots.swap(0, 1),
        }
    }
    for slot in &mut slots {
        slot.finish(&job);
        slot.check_grid(&job, dice);
    }
}

impl Slot {
    fn begin(&mut self, job: &Job) {
        let ((status, handle), flags) = job.as_host(|| self.call.begin());
        assert_eq!((status, flags), (OK, 0));
        (self.handle, self.is_open, self.given) = (handle, true, 0);
    }

    fn add(&mut self, job: &Job, range: Range<usize>, spoil: bool) {
        let (mut fields, mut report) = (Vec::new(), Report::blank());
        let mut particles = job.columns.chunk(range.clone(), &mut fields);
        particles.mass.reserved = u32::from(spoil);
        // SAFETY: the handle is null or points into a workspace that is still there.
        let (status, _) = job.as_host(|| unsafe { sphgrid_scatter_add(self.handle, &particles, &mut report) });
        if !self.is_open || spoil {
            return assert_eq!(status, code(if self.is_open { Error::Column } else { Error::Scatter }));
        }
        assert!(!is_refusal(status), "status {status}");
        assert_eq!(report.counts()[..4].iter().sum::<u64>(), range.len() as u64);
        self.given += range.len() as u64;
        self.chunks.push(range);
    }

    fn merge(&mut self, job: &Job, other: &mut Self) {
        // SAFETY: as in `add`.
        let merge = |a, b| job.as_host(|| unsafe { sphgrid_scatter_merge(a, b) });
        assert_ne!(merge(self.handle, self.handle).0, OK);
        let expected = if self.is_open && other.is_open { OK } else { code(Error::Scatter) };
        assert_eq!(merge(self.handle, other.handle), (expected, 0));
        if expected == OK {
            other.is_open = false;
            self.given += other.given;
            self.chunks.extend_from_slice(&other.chunks);
        }
    }

    fn finish(&mut self, job: &Job) {
        let mut report = Report::blank();
        // SAFETY: as in `add`.
        let (status, flags) = job.as_host(|| unsafe { sphgrid_scatter_finish(self.handle, &mut report) });
        if std::mem::take(&mut self.is_open) {
            assert_eq!((report.counts()[..4].iter().sum::<u64>(), flags), (self.given, 0));
            assert_eq!(status == OK, report.skipped == 0);
        } else {
            assert_eq!(status, code(Error::Scatter));
        }
    }

    /// Splitting the input differently changes the result only by rounding.
    fn check_grid(&self, job: &Job, dice: &mut Dice<'_>) {
        let grid = self.call.output.values();
        let (mut chunks, mut expected) = (self.chunks.clone(), vec![0.0; grid.len()]);
        chunks.dedup_by(|next, run| (run.end == next.start).then(|| run.end = next.end).is_some());
        for range in chunks {
            let mut call = job.prepare(dice, range, 0.0).expect("it was prepared before");
            expected.iter_mut().zip(job.make(&mut call).output).for_each(|(sum, value)| *sum += value);
        }
        let cells = grid.len() / job.settings.field_count;
        for (field, (ours, expected)) in grid.chunks(cells).zip(expected.chunks(cells)).enumerate() {
            // Amounts of both signs cancel, and leave no scale to compare with.
            if job.owned().iter().all(|particle| !particle.is_live || particle.amount(field) >= 0.0) {
                let differs = |(a, b): &(&f64, &f64)| (*a - *b).abs() > 1e-9 * *b + 1e-280 || a.is_nan();
                assert_eq!(ours.iter().zip(expected).find(differs), None, "field {field} depends on the chunks");
            }
        }
    }
}
