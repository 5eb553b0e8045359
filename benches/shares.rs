//! How a deposit would spread over 128 threads: `cargo bench --bench shares [WORD]`.
//!
//! The library is told of 128 threads, and each task is run alone and timed. A round lasts until its last task would
//! end if each went to the first free thread, and 10 microseconds more. Sharing memory bandwidth is left out.

#[path = "../tests/deposit/scene.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod scene;
#[path = "../tests/support/mod.rs"]
mod support;

use std::sync::Mutex;

use scene::{Gas, particles, unit_map, unit_volume, wendland};
use sphgrid::{Column, Estimator, Executor, Field, Method, Settings, Tasks, View};
use support::{Random, Threads};

const THREADS: usize = 128;
/// What a pool that spins takes to start a round and to notice its end.
const SECONDS_PER_ROUND: f64 = 1e-5;
/// Each figure is the best of this many runs, since one interrupt can hold up a round.
const RUNS: usize = 2;

/// The seconds that this thread has run, which other programs on the machine do not add to.
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
fn now() -> f64 {
    const CLOCK_THREAD_CPUTIME_ID: i32 = 3;
    unsafe extern "C" {
        safe fn clock_gettime(clock: i32, time: &mut [i64; 2]) -> i32;
    }
    let mut time = [0; 2];
    assert_eq!(clock_gettime(CLOCK_THREAD_CPUTIME_ID, &mut time), 0);
    time[0] as f64 + 1e-9 * time[1] as f64
}

#[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
fn now() -> f64 {
    static START: std::sync::LazyLock<std::time::Instant> = std::sync::LazyLock::new(std::time::Instant::now);
    START.elapsed().as_secs_f64()
}

/// Sums over the rounds of one call, in seconds.
#[derive(Clone, Copy, Default)]
struct Rounds {
    count: usize,
    /// What they took here, what their tasks took of that, and what they would take on all threads.
    elapsed: f64,
    work: f64,
    shared: f64,
}

#[derive(Default)]
struct Stopwatch(Mutex<Rounds>);

impl Executor for Stopwatch {
    fn threads(&self) -> usize {
        THREADS
    }

    fn run(&self, tasks: Tasks<'_>) {
        let (entered, mut busy) = (now(), [0f64; THREADS]);
        for task in tasks {
            let first_free = busy.iter_mut().min_by(|a, b| a.total_cmp(b)).unwrap();
            let start = now();
            task.run();
            *first_free += now() - start;
        }
        let mut rounds = self.0.lock().unwrap();
        rounds.count += 1;
        rounds.work += busy.iter().sum::<f64>();
        rounds.shared += busy.into_iter().fold(0.0, f64::max) + SECONDS_PER_ROUND;
        rounds.elapsed += now() - entered;
    }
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

/// Sorts along a Morton curve, as a tree code stores its particles.
fn into_tree_order(gas: &mut [Gas]) {
    let bits =
        |p: &Gas, key, depth| p.position.iter().fold(key, |key, x| key << 1 | (x * f64::from(2 << depth)) as u64 & 1);
    gas.sort_by_cached_key(|p| (0..16).fold(0u64, |key, depth| bits(p, key, depth)));
}

#[derive(Clone, Copy)]
enum Spread<'a> {
    Method(Method<'a>),
    Estimator(Estimator<'a>),
}

struct Row<'a> {
    name: &'a str,
    view: View,
    spread: Spread<'a>,
    fields: usize,
}

impl Row<'_> {
    /// The seconds of one call, in memory that has been touched before.
    fn seconds(&self, gas: &[Gas], executor: &dyn Executor, workspace: &mut Vec<u8>) -> f64 {
        let fields = vec![Field::mass().value(Column::member(gas, |p| &p.h).unwrap()); self.fields];
        let particles = if self.fields > 1 { particles(gas).fields(&fields) } else { particles(gas) };
        let mut grid = vec![1.0; self.fields * self.view.cell_count().unwrap()];
        let start;
        match self.spread {
            Spread::Method(method) => {
                let settings = Settings::new(self.view, method).fields(self.fields).threads(executor);
                workspace.resize(settings.workspace_size().unwrap().best, 1);
                start = now();
                settings.deposit(&particles, &mut grid, workspace).unwrap().check().unwrap();
            }
            Spread::Estimator(estimator) => {
                let estimator = estimator.threads(executor);
                workspace.resize(estimator.workspace_size(&self.view, self.fields, gas.len()).unwrap().best, 1);
                start = now();
                estimator.deposit(&self.view, &particles, &mut grid, workspace).unwrap().check().unwrap();
            }
        }
        now() - start
    }

    fn print(&self, gas: &[Gas], order: &str) {
        let name = format!("{}, {order}", self.name);
        if std::env::args().skip(1).any(|word| !word.starts_with('-') && !name.contains(&word)) {
            return;
        }
        let (mut workspace, mut alone, mut best) = (Vec::new(), f64::MAX, (f64::MAX, Rounds::default()));
        for _ in 0..RUNS {
            alone = alone.min(self.seconds(gas, &Threads(1), &mut workspace));
            let stopwatch = Stopwatch::default();
            let (total, rounds) = (self.seconds(gas, &stopwatch, &mut workspace), stopwatch.0.into_inner().unwrap());
            let serial = total - rounds.elapsed;
            if serial + rounds.shared < best.0 + best.1.shared {
                best = (serial, rounds);
            }
        }
        let ((serial, rounds), each) = (best, 1e9 * alone / gas.len() as f64);
        let (share, work, gain) =
            (100.0 * serial / alone, (serial + rounds.work) / alone, alone / (serial + rounds.shared));
        println!("| {name} | {each:.0} | {} | {share:.2}% | {work:.2} | {gain:.0}x |", rounds.count);
    }
}

fn main() {
    let kernel = wendland(1e-4);
    let (exact, cic) = (Spread::Method(Method::Exact(kernel)), Spread::Method(Method::Cic));
    let row = |name, view, spread| Row { name, view, spread, fields: 1 };
    println!("| Job | One thread, ns a particle | Rounds | Serial share | Work over one thread's | Speed-up |");
    println!("|---|---|---|---|---|---|");

    let maps = [
        row("256²", unit_map([256; 2]), exact),
        row("1024²", unit_map([1024; 2]), exact),
        row("4096²", unit_map([4096; 2]), exact),
        row("CIC, 256³", unit_volume([256; 3]), cic),
    ];
    let mut gas = disc(4_000_000);
    maps.iter().for_each(|row| row.print(&gas, "shuffled"));
    into_tree_order(&mut gas);
    maps.iter().for_each(|row| row.print(&gas, "tree order"));
    Row { fields: 4, ..row("four fields, 1024²", unit_map([1024; 2]), exact) }.print(&gas, "tree order");
    row("256³", unit_volume([256; 3]), exact).print(&gas, "tree order");

    let (sph, tess) = (Spread::Estimator(Estimator::sph(32).kernel(kernel)), Spread::Estimator(Estimator::tess()));
    gas = disc(1_000_000);
    row("sph, 1024²", unit_map([1024; 2]), sph).print(&gas, "10^6 shuffled");
    gas = disc(250_000);
    row("tess, 512²", unit_map([512; 2]), tess).print(&gas, "2.5 x 10^5 shuffled");
    row("tess, 128³", unit_volume([128; 3]), tess).print(&gas, "2.5 x 10^5 shuffled");
}
