//! The scenes that between them take every route. A new route needs a new scene here.

use sphgrid::{Depth, Estimator, KernelSpec, Method, PixelOrder, Shape, View};

use crate::scene::{Gas, build, cloud, unit_map, unit_volume, wendland};

#[derive(Clone, Copy)]
pub enum Spread {
    Method(Method<'static>),
    Estimator(Estimator<'static>),
}

/// Particles in the unit box, which are drawn both in an open and in a periodic `view`.
pub struct Scene {
    pub name: &'static str,
    pub view: View,
    /// The first cell and the cell counts of a window, counted within that of the view.
    pub window: [[usize; 3]; 2],
    pub spread: Spread,
    pub gas: Vec<Gas>,
    /// How far two ways of summing the same particles may differ, as a share of the largest cell.
    pub rounding: f64,
    /// If the periodic view is the whole box, the error in its mass that is promised.
    pub mass_error: Option<f64>,
}

impl Scene {
    /// A scene of the whole box, with a window that cuts off a little of every side.
    fn new(name: &'static str, view: View, spread: Spread, gas: Vec<Gas>) -> Self {
        let window = [
            view.window_cells().map(|cells| cells / 13),
            view.window_cells().map(|cells| cells - cells / 13 - cells / 19),
        ];
        // The exact method weighs in f32.
        let rounding = if matches!(spread, Spread::Method(Method::Exact(_))) { 2e-6 } else { 1e-11 };
        Self { name, view, window, spread, gas, rounding, mass_error: Some(1e-6) }
    }

    /// The same for a view that holds only a part of the box or many copies of it, or a method that keeps no mass.
    fn partial(name: &'static str, view: View, spread: Spread, gas: Vec<Gas>) -> Self {
        Self { mass_error: None, ..Self::new(name, view, spread, gas) }
    }
}

/// Particles in no order, with supports in a range of cells of a grid that is `side` cells wide.
fn shuffled(count: usize, cells: [f64; 2], side: usize) -> Vec<Gas> {
    cloud(count, cells.map(|cells| cells / side as f64), count as u64)
}

/// The same, stored block by block as a tree code does.
fn in_blocks(count: usize, cells: [f64; 2], side: usize) -> Vec<Gas> {
    let mut gas = shuffled(count, cells, side);
    gas.sort_by_key(|p| p.position.map(|x| (4.0 * x) as u8));
    gas
}

/// Half of the particles in a clump that is far smaller than a cell.
fn with_a_clump(count: usize) -> Vec<Gas> {
    let mut gas = shuffled(count, [1.0; 2], 1);
    gas.iter_mut().step_by(2).for_each(|p| p.position = p.position.map(|x| 0.4321 + 1e-3 * x));
    gas
}

pub fn scenes() -> Vec<Scene> {
    let (exact, precise) =
        (Spread::Method(Method::Exact(wendland(1e-4))), Spread::Method(Method::Exact(wendland(1e-7))));
    let [tess, by_points] =
        [Estimator::tess(), Estimator::tess_points()].map(|cells| Spread::Estimator(cells.walls([0.0; 3], [1.0; 3])));
    let slice = |side: usize| View::slice([side; 2], [0.0; 2], [1.0; 2], 0.4);
    let mut corner = shuffled(9000, [4.0, 6.0], 40);
    corner.iter_mut().for_each(|p| p.position = p.position.map(|x| 0.02 * x));
    let tiled = View::projection([60; 2], [-5.0; 2], [5.0; 2]);
    let (tight, centre) =
        (Spread::Method(Method::Exact(wendland(1e-5))), Spread::Method(Method::Centre(wendland(1e-4))));
    let sky = |nside, order| View::sky(nside, order, [0.5; 3]).shell(0.0, 0.7);
    let camera = View::camera([96, 80], [-0.6, -0.5], [0.6, 0.5], [0.5, 0.5, 0.9]).shell(0.0, 1.2);
    let cubic = Spread::Method(Method::Exact(build(KernelSpec::new(Shape::Cubic, 1.0).tolerance(1e-5))));
    let rough =
        Spread::Method(Method::Exact(build(KernelSpec::new(Shape::Gaussian, 1.0).kernel_dim(2).tolerance(1e-7))));
    let loose = Spread::Method(Method::Exact(wendland(1e-2)));
    let sharp = Spread::Method(Method::Exact(build(KernelSpec::new(Shape::Cubic, 1.0).sharp_rim(true))));
    let mut poles = shuffled(120, [8.0; 2], 40);
    poles.iter_mut().for_each(|p| p.position[2] = 0.4 + p.h * (1.0 - 0.008 * p.position[2]));
    poles.extend(shuffled(6, [92.0, 99.0], 200));
    let deep =
        View::projection([56, 48], [0.45; 2], [0.55; 2]).slab(0.3, 0.6, Depth::Clip).channels(30_000, -150.0, 150.0);
    // The giant is on too high a level for its bundle, so the rest of the input goes span by span.
    let mut bundled = shuffled(200_000, [0.05, 0.6], 128);
    // Without periods it is alone in its list, whose levels are then few, but high.
    bundled[160_000..180_000].iter_mut().for_each(|p| p.position[0] += 3.0);
    bundled[170_000] = Gas { h: 2.0, mass: 1e3 * bundled[0].mass, ..bundled[0] };
    vec![
        Scene::new("shuffled on a small grid", unit_map([128; 2]), exact, bundled),
        Scene::new("small particles in blocks", unit_map([192; 2]), exact, in_blocks(40_000, [0.05, 1.5], 192)),
        Scene::new("more lists than the backlog holds", unit_map([64; 2]), exact, shuffled(40_000, [4.0, 9.0], 64)),
        Scene::new("all sizes, crowded", unit_map([256; 2]), exact, shuffled(6000, [0.3, 150.0], 256)),
        Scene::new("all sizes, sparse", unit_map([640; 2]), exact, shuffled(1500, [0.1, 300.0], 640)),
        Scene::new("sharp centres", unit_map([256; 2]), tight, shuffled(300, [20.0, 300.0], 256)),
        Scene {
            mass_error: Some(1e-4),
            ..Scene::new("a loose tolerance", unit_map([128; 2]), loose, shuffled(4000, [2.0, 60.0], 128))
        },
        Scene::new("a sharp rim", unit_map([160; 2]), sharp, shuffled(60, [5.0, 100.0], 160)),
        Scene::partial("cell centres", unit_map([96; 2]), centre, shuffled(2000, [1.0, 30.0], 96)),
        Scene::new("oblong pixels", unit_map([150, 70]), exact, shuffled(3000, [0.3, 90.0], 150)),
        Scene::new("four copies of each particle", unit_map([40; 2]), exact, corner),
        Scene::new("in f64", unit_map([48; 2]), precise, shuffled(200, [0.3, 6.0], 48)),
        Scene::new("in f64, in panels", unit_map([200; 2]), precise, shuffled(4, [75.0, 90.0], 200)),
        Scene::new("in f64, by flux", unit_map([100; 2]), rough, shuffled(4, [40.0, 44.0], 100)),
        Scene::partial("a slice in f64", slice(200), cubic, poles),
        Scene::partial("a cube", unit_map([40; 2]).channels(24, 0.0, 1.0), exact, shuffled(2000, [0.3, 30.0], 40)),
        Scene::partial(
            "a cube without levels",
            deep.window([27, 23, 0], [3, 2, 30_000]),
            exact,
            shuffled(200, [0.4, 0.6], 1),
        ),
        Scene::new("a volume", unit_volume([40, 36, 32]), exact, shuffled(700, [0.3, 20.0], 40)),
        Scene::partial("a slice", slice(128), exact, shuffled(3000, [1.0, 60.0], 128)),
        Scene::partial(
            "a clipped slab",
            unit_map([128; 2]).slab(0.2, 0.7, Depth::Clip),
            exact,
            shuffled(2000, [0.3, 60.0], 128),
        ),
        Scene::new(
            "points far apart",
            unit_map([30_000, 8]),
            Spread::Method(Method::Cic),
            shuffled(40_000, [1.0; 2], 1),
        ),
        Scene::new("Voronoi cells on a map", unit_map([96; 2]), tess, with_a_clump(600)),
        Scene::new("Voronoi cells too wide for private boxes", unit_map([2400, 130]), tess, with_a_clump(30)),
        Scene::new("Voronoi cells in a volume", unit_volume([26; 3]), tess, with_a_clump(300)),
        Scene::new("Voronoi cells by points", unit_volume([26; 3]), by_points, with_a_clump(300)),
        Scene::partial("Voronoi cells in a slice", slice(64), tess, shuffled(500, [1.0; 2], 1)),
        Scene::partial("Voronoi cells in many boxes", tiled, tess, shuffled(12, [1.0; 2], 1)),
        Scene::partial("a sky in rings", sky(32, PixelOrder::Ring), exact, shuffled(2400, [0.003, 0.2], 1)),
        Scene::partial("a nested sky", sky(16, PixelOrder::Nested), exact, shuffled(250, [0.003, 0.2], 1)),
        Scene::partial("a sky in f64", sky(4, PixelOrder::Ring), precise, shuffled(120, [0.01, 0.1], 1)),
        Scene::partial("a camera", camera, exact, shuffled(2400, [0.003, 0.2], 1)),
    ]
}
