//! How one pixel corner splits a small kernel into four parts.
//!
//! With t(a) the mass beyond a line at distance a, the mass beyond both lines is t(a) t(b) plus three correction terms
//! of the form s_k v_k(a) v_k(b). One node of the table holds t, the v_k and their slopes: exactly one vector.

use core::array::from_fn;

use super::eigen::{Eigen, NODES, node};
use super::radial::Profiles;
use super::separable::{RANK, Separable, Terms};
use crate::math::{max, sqrt};
use crate::simd::Lanes;
use crate::workspace::plain;

/// Linear pieces per support radius.
pub(crate) const STEPS: usize = 512;

plain! {
    pub(crate) struct Corner {
        /// The last node, at the rim, is zero.
        pub nodes: [Lanes; STEPS + 1],
        /// The s_k, each 1 or -1, from entry 1 on.
        pub signs: Lanes,
    }
}

impl Corner {
    /// Builds the table, and returns its measured error as a fraction of the largest part.
    pub(super) fn build(
        &mut self,
        profiles: &Profiles,
        flat: &Separable,
        eigen: &mut Eigen,
        tails: &mut [Terms; NODES],
    ) -> f64 {
        let rim = flat.integrals(1.0);
        let tail = |a: f64| -> Terms {
            let inside = flat.integrals(a);
            from_fn(|k| rim[k] - inside[k])
        };
        let beyond_both = |a: &Terms, b: &Terms| (0..RANK).map(|k| flat.precise_strength[k] * a[k] * b[k]).sum::<f64>();
        let beyond: [f64; NODES] = from_fn(|i| profiles.beyond.at(node(i)));
        tails.iter_mut().enumerate().for_each(|(i, terms)| *terms = tail(node(i)));
        eigen.decompose::<6>(|i, j| beyond_both(&tails[i], &tails[j]) - beyond[i] * beyond[j]);

        let value = |step: usize, term: usize| match term {
            _ if step >= STEPS => 0.0,
            0 => profiles.beyond.at(step as f64 / STEPS as f64),
            _ => sqrt(eigen.values[term - 1].abs()) * parabola(step, |i| eigen.vectors[i][term - 1]),
        };
        for (step, node) in self.nodes.iter_mut().enumerate() {
            *node =
                from_fn(|i| if i < 4 { value(step, i) } else { value(step + 1, i - 4) - value(step, i - 4) } as f32);
        }
        self.signs = from_fn(|term| if (1..4).contains(&term) && eigen.values[term - 1] < 0.0 { -1.0 } else { 1.0 });

        let samples = || (0..STEPS).step_by(11).map(|step| (step, (step as f64 + 0.5) / STEPS as f64));
        let term = |step: usize, k: usize| f64::from(self.nodes[step][k] + 0.5 * self.nodes[step][k + 4]);
        let mut worst = 0.0;
        for ((i, a), (j, b)) in samples()
            .flat_map(|first| samples().take_while(move |second| *second <= first).map(move |second| (first, second)))
        {
            let (ta, tb, both) = (profiles.beyond.at(a), profiles.beyond.at(b), beyond_both(&tail(a), &tail(b)));
            let ours: f64 = (0..4).map(|k| f64::from(self.signs[k]) * term(i, k) * term(j, k)).sum();
            let error = (ours - both).abs() + (term(i, 0) - ta).abs() + (term(j, 0) - tb).abs();
            worst = max(worst, error / max(1.0 - ta - tb + both, 0.25));
        }
        worst
    }
}

/// Interpolates a function known at the eigenvectors' nodes to a step of the table.
fn parabola(step: usize, at_node: impl Fn(usize) -> f64) -> f64 {
    const PER_NODE: usize = STEPS / (NODES - 1);
    let middle = step / (2 * PER_NODE) * 2 + 1;
    let (before, here, after) = (at_node(middle - 1), at_node(middle), at_node(middle + 1));
    let t = step as f64 / PER_NODE as f64 - middle as f64;
    here + 0.5 * t * ((after - before) + t * (after - 2.0 * here + before))
}
