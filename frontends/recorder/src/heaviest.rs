//! The heaviest particles on all ranks: those that get a marker, and the one that a camera follows.

use crate::Result;
use crate::host::Host;
use crate::memory::zeros;
use crate::vector::Vector;

/// The most particles that all ranks together offer, unless there are more ranks than that.
const MOST_OFFERED: usize = 1 << 20;

#[derive(Clone, Copy)]
pub struct Body {
    /// In the unit of the first type's.
    pub mass: f64,
    pub position: Vector,
    pub id: Option<i128>,
}

/// A body as numbers that a sum keeps exactly: mass, x, y, z, whether it has an ID, and the ID's two halves.
type Row = [f64; 7];

fn keep_heaviest(rows: &mut Vec<Row>, most: usize) {
    // Among equal masses the position decides, so the division among ranks does not.
    rows.sort_unstable_by(|a, b| b.partial_cmp(a).unwrap_or(std::cmp::Ordering::Equal));
    rows.truncate(most);
}

/// Collective. At most `most` of the live particles whose position is wanted, the heaviest first.
pub fn heaviest(host: &Host, types: &[String], most: usize, is_wanted: impl Fn(Vector) -> bool) -> Result<Vec<Body>> {
    let ranks = &host.ranks;
    let (own, mut counts) = ranks.together(|| {
        let own = on_this_rank(host, types, most.min(MOST_OFFERED.div_ceil(ranks.count)), is_wanted)?;
        let mut counts: Vec<f64> = zeros(ranks.count)?;
        counts[ranks.rank] = own.len() as f64;
        Ok((own, counts))
    })?;
    ranks.sum(&mut counts);
    let width = Row::default().len();
    let [before, all] = [&counts[..ranks.rank], &counts].map(|counts| width * counts.iter().sum::<f64>() as usize);
    let mut shared: Vec<f64> = ranks.together(|| zeros(all))?;
    shared[before..][..width * own.len()].copy_from_slice(own.as_flattened());
    ranks.sum(&mut shared);

    let mut rows = Vec::new();
    for part in shared.chunks(width * 1024) {
        rows.extend(part.chunks_exact(width).filter_map(|row| Row::try_from(row).ok()));
        keep_heaviest(&mut rows, most);
    }
    let body = |[mass, x, y, z, has_id, high, low]: Row| Body {
        mass,
        position: [x, y, z],
        id: (has_id > 0.0).then_some(((high as i128) << 32) + low as i128),
    };
    Ok(rows.into_iter().map(body).collect())
}

fn on_this_rank(host: &Host, types: &[String], most: usize, is_wanted: impl Fn(Vector) -> bool) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for name in types {
        let kind = host.particles(name)?;
        let sources = host.comparable(kind, ["mass", "x", "y", "z"], types)?;
        let ids = kind.has("id").then(|| kind.source("id")).transpose()?;
        kind.for_live(0..kind.count, |batch| {
            let ([mass, x, y, z], ids) =
                (sources.each_ref().map(|source| batch.read(source)), ids.map(|of| batch.ids(&of)));
            for i in 0..batch.index().len() {
                let (has_id, id) = ids.as_ref().map_or((0.0, 0), |ids| (1.0, ids[i]));
                let row = [mass[i], x[i], y[i], z[i], has_id, (id >> 32) as f64, f64::from(id as u32)];
                if row.iter().all(|value| value.is_finite()) && is_wanted([x[i], y[i], z[i]]) {
                    rows.push(row);
                }
            }
            keep_heaviest(&mut rows, most);
        })?;
    }
    Ok(rows)
}
