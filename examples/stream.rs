//! Streams particles through one scatter, chunk by chunk, and checks that the mass is kept and the memory stays flat.
//!
//! The one argument is the number of chunks of a million particles. The default is 1000.

mod common;

use std::time::{Duration, Instant};

use common::{AllCores, Particle, Result, build, columns};
use sphgrid::{KernelSpec, Method, Settings, Shape, View};

const CHUNK: usize = 1_000_000;
const SIDE: usize = 1024;

/// Most supports are under half a pixel, as in a large run. One in 100,000 is up to a third of the box.
fn random_particle(random: &mut fastrand::Rng) -> Particle {
    let pixels = random.f64() * if random.u32(..100_000) == 0 { SIDE as f64 / 3.0 } else { 0.5 };
    Particle { position: [random.f64(), random.f64(), random.f64()], h: pixels / SIDE as f64, mass: 0.5 + random.f64() }
}

/// The most memory that the process has held, on systems that tell it as Linux does.
fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"))?;
    Some(kilobytes.trim().parse::<f64>().ok()? * 1.024e-3)
}

fn main() -> Result {
    let chunks = std::env::args().nth(1).map_or(Ok(1000), |text| text.parse::<std::num::NonZeroU64>().map(u64::from));
    let chunks = chunks.map_err(|_| "usage: stream [MILLIONS_OF_PARTICLES]")?;

    let kernel = build(KernelSpec::new(Shape::WendlandC2, 1.0))?;
    let view = View::projection([SIDE; 2], [0.0; 2], [1.0; 2]).periodic([1.0; 3]);
    let settings = Settings::new(view, Method::Exact(&kernel)).threads(&AllCores);
    let mut map = vec![0.0; view.cell_count()?];
    let mut workspace = vec![1; settings.workspace_size()?.best];
    // Pages count as held only once they are written, and that should be from the start.
    std::hint::black_box(&mut map).fill(0.0);
    let mut scatter = settings.begin(&mut map, &mut workspace)?;

    let (mut random, mut chunk) = (fastrand::Rng::with_seed(1), Vec::new());
    let (mut mass, mut time, mut first_peak) = (0.0, Duration::ZERO, None);
    for done in 1..=chunks {
        chunk.clear();
        chunk.extend((0..CHUNK).map(|_| random_particle(&mut random)));
        mass += chunk.iter().map(|particle| particle.mass).sum::<f64>();
        let (particles, start) = (columns(&chunk)?, Instant::now());
        scatter.add(&particles)?.check()?;
        time += start.elapsed();
        first_peak = first_peak.or_else(peak_megabytes);
        if done % 100 == 0 {
            eprintln!("{done} of {chunks} million");
        }
    }
    let report = scatter.finish();

    let error = map.iter().sum::<f64>() / (SIDE * SIDE) as f64 / mass - 1.0;
    println!("{} particles deposited in {time:.1?}, with a mass error of {error:.1e}", report.deposited);
    assert!(report.deposited == chunks * CHUNK as u64 && error.abs() < 1e-6, "mass was lost");
    if let Some((first, last)) = first_peak.zip(peak_megabytes()) {
        println!("peak memory: {first:.1} MB after the first chunk, {last:.1} MB at the end");
        assert!(last < first + 2.0, "the memory grew");
    }
    Ok(())
}
