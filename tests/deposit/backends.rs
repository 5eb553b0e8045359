//! Back ends by name.

use approx::abs_diff_eq;
use sphgrid::{Backend, Column, Error, KernelSpec, Method, Particles, Settings, Shape, View};

/// The density of particles of many sizes, or the refusal and what it left of the output.
fn deposit(view: View, method: Method<'_>, backend: Backend) -> (Result<(), Error>, Vec<f64>) {
    let mut random = fastrand::Rng::with_seed(1);
    let [x, y, z, h] = [(); 4].map(|()| (0..300).map(|_| random.f64()).collect::<Vec<_>>());
    let h: Vec<f64> = h.iter().map(|h| 0.002 + 0.6 * h * h * h).collect();
    let position = [&x, &y, &z].map(|axis| Column::new(axis));
    let particles = Particles::new(h.len()).position(position).h(Column::new(&h)).mass(Column::constant(1.0));
    let settings = Settings::new(view.periodic([1.0; 3]), method);
    let mut grid = vec![0.0; view.cell_count().unwrap()];
    let mut workspace = vec![0; settings.workspace_size().unwrap().best];
    let result = settings.backend(backend).deposit(&particles, &mut grid, &mut workspace);
    (result.map(|_| ()), grid)
}

#[test]
fn a_back_end_agrees_with_the_portable_one_or_is_refused() {
    let spec = KernelSpec::new(Shape::WendlandC2, 1.0);
    let kernel = spec.build(vec![0; spec.size().unwrap()].leak()).unwrap();
    let (map, volume) = (View::projection([128, 96], [0.0; 2], [1.0; 2]), View::volume([16; 3], [0.0; 3], [1.0; 3]));
    for (view, method) in [(map, Method::Exact(&kernel)), (volume, Method::Exact(&kernel)), (map, Method::Tsc)] {
        let portable = deposit(view, method, Backend::Portable).1;
        let peak = portable.iter().copied().fold(0.0, f64::max);
        assert!(peak > 0.0);
        for &backend in Backend::ALL {
            let (result, grid) = deposit(view, method, backend);
            match backend.in_use() {
                Ok(in_use) => {
                    assert!(
                        grid.iter().zip(&portable).all(|(a, b)| abs_diff_eq!(a, b, epsilon = 1e-4 * peak)),
                        "{backend:?}"
                    );
                    assert!((result, grid) == (Ok(()), deposit(view, method, in_use).1), "{backend:?}");
                }
                Err(error) => {
                    assert_eq!((result, error), (Err(Error::BackendMissing), Error::BackendMissing));
                    assert!(grid.iter().all(|&cell| cell == 0.0));
                    assert!(error.to_string().contains(backend.name()));
                }
            }
        }
    }
}
