//! The estimators on executors that lose tasks, and with gather callbacks that panic.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::scene::*;
use sphgrid::{Block, Column, Error, Estimator, Executor, Particles, Task, Tasks};

/// Runs every task on the calling thread, but leaks the first of one round.
struct Leaky {
    rounds: AtomicUsize,
    leaky_round: usize,
}

impl Executor for Leaky {
    fn threads(&self) -> usize {
        4
    }

    fn run(&self, mut tasks: Tasks<'_>) {
        if self.rounds.fetch_add(1, Ordering::Relaxed) == self.leaky_round {
            std::mem::forget(tasks.next());
        }
        tasks.for_each(Task::run);
    }
}

/// A map if `draws`, and else the neighbour distances.
fn estimate(estimator: Estimator<'_>, draws: bool, particles: &Particles<'_>, count: usize) -> Result<Vec<f64>, Error> {
    let view = unit_map([48; 2]).periodic(WRAP);
    let mut out = vec![0.0; if draws { 48 * 48 } else { count }];
    let report = match draws {
        true => estimator.deposit(
            &view,
            particles,
            &mut out,
            &mut workspace(estimator.workspace_size(&view, 1, count)?.best),
        ),
        false => estimator.neighbour_distances(particles, WRAP, &mut out, &mut search_workspace(&estimator, count)),
    };
    report?.check().map(|()| out)
}

#[test]
fn a_task_lost_in_any_round_gives_an_error_or_the_whole_result() {
    // The first set is large enough for all threads to split the tree's root together.
    for (estimator, draws, count) in
        [(Estimator::sph(1), false, 17_000), (Estimator::acic(4), true, 5000), (Estimator::tess(), true, 4200)]
    {
        let points = uniform(count, 1);
        let want = estimate(estimator, draws, &particles(&points), count).unwrap();
        let (mut whole, mut unfinished) = (0, 0);
        for leaky_round in 0.. {
            let leaky = Leaky { rounds: 0.into(), leaky_round };
            let found = estimate(estimator.threads(&leaky), draws, &particles(&points), count);
            assert!(found == Err(Error::Unfinished) || found.as_ref() == Ok(&want), "round {leaky_round}");
            if leaky.rounds.into_inner() <= leaky_round {
                break;
            }
            *if found.is_ok() { &mut whole } else { &mut unfinished } += 1;
        }
        assert!(whole > 0 && unfinished > 1, "{estimator:?}: {whole} whole, {unfinished} unfinished");
    }
}

#[test]
fn a_panic_in_a_gather_callback_unwinds_to_the_caller() {
    let points = uniform(3000, 2);
    let executors: [&dyn Executor; 3] =
        [&Threads(1), &Threads(2), &Leaky { rounds: 0.into(), leaky_round: usize::MAX }];
    // A deposit gathers each particle once for the tree, and again for its amounts.
    for (estimator, draws, fatal_visit) in [
        (Estimator::sph(8), false, 0),
        (Estimator::acic(8), true, 0),
        (Estimator::acic(8), true, 1),
        (Estimator::tess(), true, 0),
        (Estimator::tess(), true, 1),
    ] {
        for executor in executors {
            let visits = AtomicUsize::new(0);
            let gather = |block: &mut Block<'_>| {
                assert!(!block.index.contains(&1700) || visits.fetch_add(1, Ordering::Relaxed) != fatal_visit, "fatal");
            };
            let call = || estimate(estimator.threads(executor), draws, &particles(&points).gather(&gather), 3000);
            assert!(catch_unwind(AssertUnwindSafe(call)).is_err(), "{estimator:?}, visit {fatal_visit}");
            assert!(visits.into_inner() > fatal_visit);
        }
    }
}

/// Dead slots leave gaps in every task's part of the tree's points, and the root is split by all threads together.
#[test]
fn a_large_set_with_dead_slots_has_the_distances_of_brute_force_on_any_threads() {
    let (points, mut random) = (clustered(90_000, 3), Random(4));
    let is_dead: Vec<u8> = (0..90_000).map(|i| u8::from(random.uniform() < f64::from(i % 30_000) / 4e4)).collect();
    let live: Vec<usize> = (0..90_000).filter(|&i| is_dead[i] == 0).collect();
    let particles = particles(&points).mask(Column::new(&is_dead), 0.0..=0.0);
    let measure = |estimator: Estimator<'_>| {
        let (mut out, mut memory) = (vec![0.0; 90_000], search_workspace(&estimator, 90_000));
        let report = estimator.neighbour_distances(&particles, OPEN, &mut out, &mut memory).unwrap();
        assert_eq!(report.particles.deposited, live.len() as u64);
        out
    };
    let found = measure(Estimator::sph(1));
    assert!(found.iter().zip(&is_dead).all(|(distance, &is_dead)| distance.is_nan() == (is_dead == 1)));
    for &i in live.iter().step_by(200) {
        let squared = |&j: &usize| (0..3).map(|axis| (points[j][axis] - points[i][axis]).powi(2)).sum::<f64>();
        let nearest = live.iter().filter(|&&j| j != i).map(squared).fold(f64::MAX, f64::min);
        assert_each_near(&[found[i]], &[nearest.sqrt()], 1e-14);
    }
    let threaded = measure(Estimator::sph(1).threads(&Threads(3)));
    assert!(threaded.iter().zip(&found).all(|(a, b)| a.to_bits() == b.to_bits()));
}

/// Runs every task on the calling thread, and counts them.
struct Counting {
    threads: usize,
    tasks: AtomicUsize,
}

impl Executor for Counting {
    fn threads(&self) -> usize {
        self.threads
    }

    fn run(&self, tasks: Tasks<'_>) {
        self.tasks.fetch_add(tasks.len(), Ordering::Relaxed);
        tasks.for_each(Task::run);
    }
}

/// A host can stop a call only between tasks.
#[test]
fn a_longer_search_is_cut_into_more_tasks() {
    let (points, counting) = (uniform(2600, 5), Counting { threads: 2, tasks: 0.into() });
    let found = distances(Estimator::sph(2599).threads(&counting), &points, OPEN);
    assert!(counting.tasks.into_inner() >= 2600 * 2599 / (1 << 17));
    let farthest = |a: &Vector| {
        let squared = |b: &Vector| (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>();
        points.iter().map(squared).fold(0.0, f64::max).sqrt()
    };
    assert_each_near(&found, &points.iter().map(farthest).collect::<Vec<_>>(), 1e-14);
}

/// These take more than one round on few threads.
#[test]
fn voronoi_volumes_have_the_same_bits_on_a_large_node() {
    let (points, node) = (uniform(17_000, 6), Counting { threads: 48, tasks: 0.into() });
    let found = volumes(Estimator::tess(), &points, WRAP);
    assert_near(&[found.iter().sum()], &[1.0], 1e-12);
    assert!(found == volumes(Estimator::tess().threads(&node), &points, WRAP));
}
