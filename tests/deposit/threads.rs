//! Neither the threads nor the workspace change a bit.

use std::panic::{AssertUnwindSafe, catch_unwind};

use sphgrid::{Block, Column, Error, Executor, Field, Method, Settings, Task, Tasks, View, rotation_towards};

use crate::scene::*;
use crate::support::{Threads, thinning};

/// Claims many threads, runs some tasks backwards, and leaves the rest for the library to run.
struct Wayward(usize);

impl Executor for Wayward {
    fn threads(&self) -> usize {
        self.0
    }

    fn run(&self, mut tasks: Tasks<'_>) {
        let most = tasks.len() * 3 / 4;
        tasks.by_ref().take(most).collect::<Vec<_>>().into_iter().rev().for_each(Task::run);
    }
}

fn assert_same_bits(view: View, method: Method<'_>, gas: &[Gas], what: &str) {
    let fields = [Field::mass(), Field::mass().value(Column::member(gas, |p| &p.h).unwrap())];
    let (particles, length) = (particles(gas).fields(&fields), 2 * view.cell_count().unwrap());
    for backend in backends() {
        let settings = Settings::new(view, method).fields(2).backend(backend);
        let serial = reported(settings, length, &particles);
        assert!(peak(&serial.0) > 0.0);
        let executors: [&dyn Executor; 3] = [&Threads(2), &Wayward(5), &Wayward(40)];
        for executor in executors.into_iter().step_by(thinning()) {
            assert!(
                reported(settings.threads(executor), length, &particles) == serial,
                "{what}, {} threads",
                executor.threads()
            );
        }
        let size = settings.threads(&Wayward(9)).workspace_size().unwrap();
        for bytes in [size.minimum, size.minimum + size.best / 7].into_iter().step_by(thinning()) {
            let mut grid = vec![0.0; length];
            let report = settings.threads(&Wayward(9)).deposit(&particles, &mut grid, &mut rubbish(bytes)).unwrap();
            assert!((grid, report) == serial, "{what} in {bytes} bytes");
        }
    }
}

#[test]
fn in_every_output() {
    let (mut gas, method) = (cloud(9000, [1e-3, 0.15], 1), Method::Exact(wendland(1e-3)));
    gas[5000].h = f64::NAN;
    for (name, view, _) in outputs([192, 150, 14]) {
        assert_same_bits(
            view.periodic([1.0, 0.0, 1.0]),
            method,
            &gas[..if name == "volume" { 3000 } else { 9000 }],
            name,
        );
    }
}

#[test]
fn with_every_other_method() {
    let (gas, kernel) = (cloud(5000, [1e-3, 0.1], 2), wendland(1e-4));
    for method in
        [Method::Centre(kernel), Method::Original(kernel), Method::Ngp, Method::Cic, Method::Pcs, Method::Acic]
    {
        assert_same_bits(unit_map([64, 70]).periodic([1.0; 3]), method, &gas, "map");
    }
    for method in [Method::Subsampled(kernel), Method::Exact(wendland(1e-7))] {
        assert_same_bits(unit_map([30, 20]), method, &gas[..300], "slow map");
    }
    assert_same_bits(unit_volume([64, 64, 9]), Method::Tsc, &gas, "volume");
}

#[test]
fn in_a_dense_centre() {
    let squeeze =
        |(i, p): (usize, Gas)| Gas { position: p.position.map(|x| 0.5 + (x - 0.5) * (i as f64 / 4e4).powi(2)), ..p };
    let gas: Vec<Gas> = cloud(40_000, [1e-4, 0.01], 3).into_iter().enumerate().map(squeeze).collect();
    assert_same_bits(unit_map([128, 128]), Method::Exact(wendland(1e-4)), &gas, "centre");
}

#[test]
fn when_copies_overflow_a_list() {
    let mut gas = cloud(4000, [1e-3, 0.05], 4);
    gas.iter_mut().skip(100).step_by(900).for_each(|p| p.h = 7.0);
    let rotation = rotation_towards([1.0, 0.4, 2.0], [0.0, 1.0, 0.0]).unwrap();
    let view = unit_map([40, 40]).slab(0.0, 9.0, sphgrid::Depth::Centre).rotated(rotation, [0.5; 3]).periodic([1.0; 3]);
    assert_same_bits(view, Method::Exact(wendland(1e-2)), &gas, "copies");
}

/// Runs all tasks but the first on the calling thread, and does something else with that.
struct Careless(fn(Task<'_>));

impl Executor for Careless {
    fn threads(&self) -> usize {
        4
    }

    fn run(&self, mut tasks: Tasks<'_>) {
        tasks.next().into_iter().for_each(self.0);
        tasks.for_each(Task::run);
    }
}

#[test]
fn a_panic_in_a_gather_callback_unwinds_to_the_caller() {
    let (gas, view) = (cloud(60_000, [1e-3, 0.01], 5), unit_map([64, 64]));
    let panicking = particles(&gas).gather(&|block: &mut Block<'_>| assert!(block.index[0] < 5000, "in the callback"));
    let executors: [&dyn Executor; 3] = [&Threads(2), &Wayward(5), &Careless(|task| task.run())];
    for executor in executors {
        let settings = Settings::new(view, Method::Exact(wendland(1e-2))).threads(executor);
        let (mut grid, mut workspace) = (vec![0.0; 64 * 64], rubbish(settings.workspace_size().unwrap().best));
        assert!(catch_unwind(AssertUnwindSafe(|| settings.deposit(&panicking, &mut grid, &mut workspace))).is_err());
    }
}

#[test]
fn a_lost_task_is_an_error_and_the_scatter_can_go_on() {
    let (gas, view) = (cloud(60_000, [1e-3, 0.01], 6), unit_map([64, 64]));
    let leaky = Careless(|task| std::mem::forget(task));
    let settings = Settings::new(view, Method::Cic).threads(&leaky);
    let (mut grid, mut workspace) = (vec![0.0; 64 * 64], rubbish(settings.workspace_size().unwrap().best));
    let mut scatter = settings.begin(&mut grid, &mut workspace).unwrap();
    assert_eq!(scatter.add(&particles(&gas)), Err(Error::Unfinished));
    // Too few for threads. Nothing is left over from the call that failed.
    assert_eq!(scatter.add(&particles(&gas[..10])).unwrap().deposited, 10);
    drop(scatter);
    assert_eq!(grid, deposit(view, Method::Cic, &gas[..10]));

    let swallowing = Careless(|task| _ = catch_unwind(AssertUnwindSafe(|| task.run())));
    let panicking = particles(&gas).gather(&|block: &mut Block<'_>| assert!(block.index[0] > 0, "in the callback"));
    assert_eq!(settings.threads(&swallowing).deposit(&panicking, &mut grid, &mut workspace), Err(Error::Unfinished));
}

#[test]
fn a_few_particles_wake_no_thread() {
    let (gas, never) = (cloud(300, [1e-3, 0.02], 7), Careless(|_| panic!("the threads were woken")));
    let settings = Settings::new(unit_map([128, 128]), Method::Exact(wendland(1e-4))).threads(&never);
    assert_eq!(reported(settings, 128 * 128, &particles(&gas)).1.deposited, 300);
}

#[test]
fn particles_that_waited_when_a_callback_panicked_do_not_join_a_later_chunk() {
    let (gas, view) = (cloud(30_000, [1e-3, 0.01], 7), unit_map([1024, 1024]));
    let panicking =
        particles(&gas).gather(&|block: &mut Block<'_>| assert!(block.index[0] < 20_000, "in the callback"));
    let settings = Settings::new(view, Method::Cic);
    let (mut grid, mut workspace) = (vec![0.0; 1 << 20], rubbish(settings.workspace_size().unwrap().best));
    let mut scatter = settings.begin(&mut grid, &mut workspace).unwrap();
    assert!(catch_unwind(AssertUnwindSafe(|| scatter.add(&panicking))).is_err());
    scatter.add(&particles(&gas[..10])).unwrap().check().unwrap();
    drop(scatter);
    assert!(grid == deposit(view, Method::Cic, &gas[..10]));
}
