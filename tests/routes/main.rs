//! Takes every route of `src/routes.rs` under threads, in a window and with periods, and checks what it draws.
//!
//! `SPHGRID_SCENE=WORD` picks scenes by name.

mod executors;
mod ledger;
mod precise;
#[path = "../deposit/scene.rs"]
#[allow(dead_code, reason = "the other tests use the rest")]
mod scene;
mod scenes;
#[path = "../support/mod.rs"]
mod support;

use std::sync::Mutex;

use approx::assert_relative_eq;
use sphgrid::{Column, Executor, Field, Particles, Report, Settings, View, WorkspaceSize};

use executors::{Oversubscribed, Reversed, Watched};
use ledger::{Condition, Ledger};
use scene::{Gas, assert_near, mean, particles, rubbish};
use scenes::{Scene, Spread, scenes};
use support::Threads;

/// The routes are counted for the whole process, so one test at a time holds this.
static COUNTS: Mutex<()> = Mutex::new(());

/// The mass, and the mass times h.
const FIELDS: usize = 2;

fn fields(gas: &[Gas]) -> [Field<'_>; FIELDS] {
    [Field::mass(), Field::mass().value(Column::member(gas, |p| &p.h).unwrap())]
}

/// Only a cube reads the lines.
fn with_lines(gas: &[Gas]) -> Particles<'_> {
    particles(gas).line(Column::member(gas, |p| &p.position[2]).unwrap(), Column::constant(0.03))
}

/// Draws scenes in one workspace, so that each call finds what the last one left there.
struct Trials {
    workspace: Vec<u8>,
}

impl Trials {
    fn memory(&mut self, bytes: usize) -> &mut [u8] {
        if self.workspace.len() <= bytes {
            self.workspace = rubbish(bytes);
        }
        &mut self.workspace[1..=bytes]
    }

    /// `share` is how far the workspace lies from the minimum towards the best.
    fn draw(&mut self, scene: &Scene, view: View, executor: &dyn Executor, share: f64) -> (Vec<f64>, Report) {
        let bytes = |size: WorkspaceSize| size.minimum + (share * (size.best - size.minimum) as f64) as usize;
        let (fields, mut grid) = (fields(&scene.gas), vec![0.0; FIELDS * view.cell_count().unwrap()]);
        let particles = with_lines(&scene.gas).fields(&fields);
        let report = match scene.spread {
            Spread::Method(method) => {
                let settings = Settings::new(view, method).fields(FIELDS).threads(executor);
                settings.deposit(&particles, &mut grid, self.memory(bytes(settings.workspace_size().unwrap())))
            }
            Spread::Estimator(estimator) => {
                let estimator = estimator.threads(executor);
                let size = estimator.workspace_size(&view, FIELDS, scene.gas.len()).unwrap();
                estimator.deposit(&view, &particles, &mut grid, self.memory(bytes(size))).map(|report| report.particles)
            }
        };
        let report = report.unwrap();
        assert_eq!(report.deposited + report.culled, scene.gas.len() as u64, "{}: {report:?}", scene.name);
        (grid, report)
    }

    /// Every executor and workspace must give the bits of one thread. Notes their routes under `conditions`.
    fn draw_every_way(
        &mut self,
        scene: &Scene,
        view: View,
        conditions: &[Condition],
        ledger: &Mutex<Ledger>,
    ) -> Vec<f64> {
        let serial = self.draw(scene, view, &Threads(1), 0.0);
        let ways: [(&dyn Executor, f64); 5] = [
            (&Threads(3), 1.0),
            (&Oversubscribed, 1.0),
            (&Reversed(12), 1.0),
            (&Reversed(3), 0.3),
            (&Reversed(12), 0.0),
        ];
        // Starting threads takes long, and a window adds no new way of sharing them.
        let skipped = if conditions.contains(&Condition::Window) { 2 } else { 0 };
        for (way, (executor, share)) in ways.into_iter().enumerate().skip(skipped) {
            ledger.lock().unwrap().note(|_| Vec::new());
            let found = self.draw(scene, view, &Watched { executor, ledger, conditions }, share);
            assert!(found == serial, "{}, {conditions:?}: way {way} differs from one thread", scene.name);
        }
        serial.0
    }

    /// Adds one particle at a time, so that no two share a list, a box or a vector register.
    fn draw_singly(&mut self, settings: Settings<'_>, cells: usize, gas: &[Gas]) -> Vec<f64> {
        let mut grid = vec![0.0; FIELDS * cells];
        let mut scatter = settings.begin(&mut grid, self.memory(settings.workspace_size().unwrap().minimum)).unwrap();
        for one in gas.chunks(1) {
            scatter.add(&with_lines(one).fields(&fields(one))).unwrap().check().unwrap();
        }
        drop(scatter);
        grid
    }

    fn check(&mut self, scene: &Scene, is_periodic: bool, ledger: &Mutex<Ledger>) {
        let view = if is_periodic { scene.view.periodic([1.0; 3]) } else { scene.view };
        let (mut conditions, cells) =
            (Vec::from_iter(is_periodic.then_some(Condition::Period)), view.cell_count().unwrap());
        let whole = self.draw_every_way(scene, view, &conditions, ledger);
        let compare = |found: &[f64], wanted: &[f64], what: &str| {
            let each = wanted.len() / FIELDS;
            for (found, wanted) in found.chunks(each).zip(wanted.chunks(each)) {
                assert_near(found, wanted, scene.rounding, &format!("{}, periodic: {is_periodic}, {what}", scene.name));
            }
        };

        if let Some(error) = scene.mass_error.filter(|_| is_periodic) {
            let totals =
                scene.gas.iter().fold([0.0; FIELDS], |[mass, moment], p| [mass + p.mass, moment + p.mass * p.h]);
            for (field, total) in whole.chunks(cells).zip(totals) {
                assert_relative_eq!(mean(field), total, max_relative = error);
            }
        }
        if let Spread::Method(method) = scene.spread {
            compare(&whole, &self.draw_singly(Settings::new(view, method).fields(FIELDS), cells, &scene.gas), "singly");
        }

        let ([start, size], [nx, ny, _]) = (scene.window, view.window_cells());
        let in_window = |cell: &usize| {
            let index = [cell % nx, cell / nx % ny, cell % cells / (nx * ny)];
            (0..3).all(|axis| (start[axis]..start[axis] + size[axis]).contains(&index[axis]))
        };
        let wanted: Vec<f64> = (0..whole.len()).filter(in_window).map(|cell| whole[cell]).collect();
        conditions.push(Condition::Window);
        let start = [0, 1, 2].map(|axis| view.window_start()[axis] + start[axis]);
        compare(&self.draw_every_way(scene, view.window(start, size), &conditions, ledger), &wanted, "window");
    }
}

#[test]
fn every_route_is_taken_and_agrees_with_other_ways_of_drawing() {
    let _alone = COUNTS.lock();
    let (ledger, mut trials) = (Mutex::default(), Trials { workspace: Vec::new() });
    let word = std::env::var("SPHGRID_SCENE").unwrap_or_default();
    let start = std::time::Instant::now();
    for scene in scenes().iter().filter(|scene| scene.name.contains(&word)) {
        println!("{:.1?}: {}", start.elapsed(), scene.name);
        trials.check(scene, false, &ledger);
        trials.check(scene, true, &ledger);
    }
    if word.is_empty() {
        ledger.into_inner().unwrap().assert_complete(&[], "Add a scene to tests/routes/scenes.rs.");
    }
}
