//! How a deposit would spread over 128 threads: `cargo bench --bench shares`.
//!
//! The library is told of 128 threads, and each task is run alone and timed. The speed-up is that of handing the tasks
//! in order to the first free thread. It leaves out the cost of waking threads and of sharing memory bandwidth.

#[path = "../tests/deposit/scene.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod scene;
#[path = "../tests/support/mod.rs"]
mod support;

use std::sync::Mutex;
use std::time::Instant;

use scene::{Gas, cloud, particles, unit_map, unit_volume, wendland};
use sphgrid::{Executor, Method, Settings, Task, Tasks, View};
use support::Random;

const THREADS: usize = 128;

/// The seconds that each task took, round by round.
#[derive(Default)]
struct Stopwatch(Mutex<Vec<Vec<f64>>>);

impl Executor for Stopwatch {
    fn threads(&self) -> usize {
        THREADS
    }

    fn run(&self, tasks: Tasks<'_>) {
        let round = tasks.map(|task| seconds(|| Task::run(task))).collect();
        self.0.lock().unwrap().push(round);
    }
}

fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

/// The time of a round if each task goes to the first free thread.
fn makespan(round: &[f64]) -> f64 {
    let mut busy = [0f64; THREADS];
    for task in round {
        *busy.iter_mut().min_by(|a, b| a.total_cmp(b)).unwrap() += task;
    }
    busy.into_iter().fold(0.0, f64::max)
}

/// A disc whose surface density falls as r^-1.5, in no order, with supports that follow the spacing.
fn disc(count: usize) -> Vec<Gas> {
    let mut random = Random(1);
    let one = |_| {
        let (radius, (sin, cos)) =
            (0.5 * random.uniform().powi(2), random.between(0.0, std::f64::consts::TAU).sin_cos());
        let h = 20.0 * radius.powf(0.75) / (count as f64).sqrt();
        Gas::unit([0.5 + radius * cos, 0.5 + radius * sin, 0.5 + 0.1 * radius * random.between(-1.0, 1.0)], h)
    };
    (0..count).map(one).collect()
}

fn report(name: &str, view: View, gas: &[Gas]) {
    let (stopwatch, serial) = (Stopwatch::default(), Settings::new(view, Method::Exact(wendland(1e-4))));
    let threaded = serial.threads(&stopwatch);
    let (mut grid, mut workspace) =
        (vec![1.0; view.cell_count().unwrap()], vec![1; threaded.workspace_size().unwrap().best]);
    let mut time = |settings: Settings<'_>| {
        seconds(|| settings.deposit(&particles(gas), &mut grid, &mut workspace).unwrap().check().unwrap())
    };
    let alone = time(serial).min(time(serial));
    // Each figure is the best of three runs, since one interrupt can outlast a task.
    let runs = [0; 3].map(|_| (time(threaded), std::mem::take(&mut *stopwatch.0.lock().unwrap())));
    let outside =
        runs.iter().map(|(total, rounds)| total - rounds.iter().flatten().sum::<f64>()).fold(f64::MAX, f64::min);
    let best = |round: usize, task: usize| runs.iter().map(|run| run.1[round][task]).fold(f64::MAX, f64::min);
    let rounds: Vec<Vec<f64>> =
        runs[0].1.iter().enumerate().map(|(i, round)| (0..round.len()).map(|j| best(i, j)).collect()).collect();
    let total = outside + rounds.iter().flatten().sum::<f64>();
    let largest = rounds.iter().flatten().copied().fold(0.0, f64::max);
    let speed_up = alone / (outside + rounds.iter().map(|round| makespan(round)).sum::<f64>());
    let [outside, largest] = [outside, largest].map(|part| 100.0 * part / total);
    println!("| {name} | {outside:.2}% | {largest:.2}% | {:.2} | {speed_up:.0}x |", total / alone);
}

fn main() {
    println!("| Job | Serial share | Largest task | Work over one thread's | Speed-up |\n|---|---|---|---|---|");
    let mut crowd = cloud(10_000_000, [0.05 / 1024.0, 0.5 / 1024.0], 1);
    crowd.sort_by_key(|p| p.position.map(|x| (x * 32.0) as u8));
    report("10^7 sub-pixel particles, 1024^2", unit_map([1024; 2]), &crowd);
    let mut disc = disc(4_000_000);
    report("a disc of 4 x 10^6 with a dense centre, in random order, 512^2", unit_map([512; 2]), &disc);
    disc.sort_by_cached_key(|p| {
        (0..16).fold(0u64, |key, depth| {
            p.position.iter().fold(key, |key, x| key << 1 | (x * f64::from(2 << depth)) as u64 & 1)
        })
    });
    report("the disc in tree order, 512^2", unit_map([512; 2]), &disc);
    report("the disc in tree order, 4096^2", unit_map([4096; 2]), &disc);
    report("the disc in tree order, 256^3", unit_volume([256; 3]), &disc);
}
