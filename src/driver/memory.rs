//! What the driver keeps in the workspace, and how much of it a given number of threads can use.

use super::backlog::Backlog;
use super::needs::LARGEST_BOXES;
use super::outcome::Outcome;
use super::pieces::{Sorter, Stored};
use super::{Footprint, Needs, Regions};
use crate::error::require;
use crate::threads::MOST_WORKERS;
use crate::workspace::{Arena, Buffers, Need, Pool, Stack};
use crate::{Error, WorkspaceSize};

/// The documented bound on the workspace is half the output's size, 64 MB, and 1 MB for each thread. This leaves
/// room for what the C interface adds.
const BASE_BYTES: usize = 63_000_000;
const BYTES_PER_THREAD: usize = 1_000_000;
/// The values of private boxes that keep one thread busy for a round: about a dozen tasks, so that it waits little
/// at the round's end. More would only leave the cache.
const POOL_PER_WORKER: usize = 400_000;
/// With fewer than this for each, threads are better left idle.
const LEAST_POOL_PER_WORKER: usize = 32_000;
/// The most tasks in a round, for each thread.
const TASKS_PER_WORKER: usize = 32;
/// The backlog holds one list for this many cells: then its copies far outnumber the cells to be merged.
const CELLS_PER_LIST: usize = 512;
/// But it holds at least enough lists to be worth a round, unless that would take more than these bytes.
const LEAST_LISTS: usize = 8;
const BACKLOG_BYTES: usize = 32_000_000;

/// The parts of the workspace.
pub(super) struct Memory<'a> {
    /// The coarse levels that are in use.
    pub coarse: Stack<'a, f64>,
    /// One buffer for each task that can run at once.
    pub scratch: Buffers<'a>,
    /// The private boxes of a round.
    pub pool: Pool<'a>,
    pub outcomes: Stack<'a, Outcome>,
    pub backlog: Backlog<'a>,
}

/// What the workspace is made larger for. Neither figure changes the result.
#[derive(Clone, Copy, PartialEq)]
struct Team {
    workers: usize,
    /// The values in the pool.
    pool: usize,
}

const ALONE: Team = Team { workers: 1, pool: LARGEST_BOXES };

pub(super) struct Budget {
    pub needs: Needs,
    pub regions: Regions,
    coarse: usize,
    /// One task's scratch memory: the list, and then room for drawing it or for sorting it.
    scratch_bytes: usize,
    /// The capacity of the backlog. It decides how sums are grouped, so it follows from the grid alone.
    lists: usize,
    best: Team,
    pub size: WorkspaceSize,
}

impl Budget {
    pub(super) fn new(footprint: &dyn Footprint, threads: usize) -> Result<Self, Error> {
        let (levels, needs, workers) = (footprint.levels(), footprint.needs(), threads.clamp(1, MOST_WORKERS));
        let cells = levels.get(0).stored();
        let regions = Regions::new(levels, &needs);
        let mut budget = Self {
            needs,
            scratch_bytes: Sorter::need(footprint.list_need(), &needs, &regions).or(needs.scratch).bytes()?,
            regions,
            coarse: levels.stored(needs.fields),
            lists: (cells / CELLS_PER_LIST).max(LEAST_LISTS).min(BACKLOG_BYTES / Stored::need(&needs).bytes()?).max(1),
            best: if workers > 1 { Team { workers, pool: LARGEST_BOXES + workers * POOL_PER_WORKER } } else { ALONE },
            size: WorkspaceSize { minimum: 0, best: 0 },
        };
        let minimum = budget.bytes(ALONE)?;
        let half_output = cells.saturating_mul(needs.fields * size_of::<f64>() / 2);
        budget.best = budget.largest_in(half_output.min(minimum) + BASE_BYTES + workers * BYTES_PER_THREAD);
        budget.size = WorkspaceSize { minimum, best: budget.bytes(budget.best)? };
        Ok(budget)
    }

    fn bytes(&self, Team { workers, pool }: Team) -> Result<usize, Error> {
        let need = Need::UNALIGNED.and::<f64>(self.coarse).and::<f64>(pool).and::<Outcome>(workers * TASKS_PER_WORKER);
        let need = Buffers::need(need, workers, self.scratch_bytes);
        Backlog::need(need, &self.needs, &self.regions, self.lists, spare_lists(workers))?.bytes()
    }

    /// The best team that fits. The pool gives way first, and then the workers.
    fn largest_in(&self, bytes: usize) -> Team {
        let mut team = self.best;
        while team != ALONE && !self.bytes(team).is_ok_and(|needed| needed <= bytes) {
            if team.pool > LARGEST_BOXES + team.workers * LEAST_POOL_PER_WORKER {
                team.pool = (team.pool - team.pool / 32).max(LARGEST_BOXES);
            } else {
                team.workers -= team.workers.div_ceil(32);
            }
            team = if team.workers > 1 { team } else { ALONE };
        }
        team
    }

    pub(super) fn carve<'a>(&self, mut arena: Arena<'a>) -> Result<Memory<'a>, Error> {
        // The arena has already spent what `Need::UNALIGNED` allows for.
        let bytes = arena.remaining() + Need::UNALIGNED.bytes()?;
        require(bytes >= self.size.minimum, Error::Workspace)?;
        let Team { workers, pool } = self.largest_in(bytes);
        Ok(Memory {
            outcomes: Stack::new(&mut arena, workers * TASKS_PER_WORKER)?,
            scratch: Buffers::new(&mut arena, workers, self.scratch_bytes)?,
            pool: Pool::new(&mut arena, pool)?,
            backlog: Backlog::new(&mut arena, &self.needs, &self.regions, self.lists, spare_lists(workers))?,
            coarse: Stack::new(&mut arena, self.coarse)?,
        })
    }
}

/// Tasks finish a little out of order, so later ones may have stored their lists before the backlog's last. If there
/// are more of those than this, the round merely ends early.
fn spare_lists(workers: usize) -> usize {
    workers.div_ceil(4)
}
