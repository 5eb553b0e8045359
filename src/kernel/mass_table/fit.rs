//! Finds the spline that has the kernel's own mass between each set of neighbouring knots.

use super::edge::{graded, nodes};
use super::{MOST_KNOTS, MassTable};
use crate::kernel::radial::Radial;
use crate::math::gauss::rule;
use crate::math::sqrt;
use crate::simd::{OCTET, Octet};

/// A B-spline of degree 7 has the values (1, 120, 1191, 2416, 1191, 120, 1) / 5040 at its knots. These are the
/// roots of that polynomial inside the unit circle. The largest is last, since only its tail outlasts the table.
const POLES: [f64; 3] = [-0.009_148_694_809_608_277, -0.122_554_615_192_326_69, -0.535_280_430_796_438_2];

/// The mass between neighbouring knots, laid out as a [`MassTable`].
pub(super) struct Masses<'a> {
    values: &'a mut [Octet],
    axes: usize,
    knots: usize,
}

impl<'a> Masses<'a> {
    fn empty(axes: usize, knots: usize, values: &'a mut [Octet]) -> Self {
        values.fill([0.0; OCTET]);
        Self { values, axes, knots }
    }

    /// The values from one node to the next along x, y and z.
    fn strides(&self) -> [usize; 3] {
        let row = nodes(self.knots).next_multiple_of(OCTET);
        [1, row, row * nodes(self.knots)]
    }

    pub(super) fn of(profile: &Radial, axes: usize, knots: usize, values: &'a mut [Octet]) -> Self {
        let masses = Self::empty(axes, knots, values);
        let ([_, row, plane], mut places) = (masses.strides(), [0.0; MOST_KNOTS + 1]);
        for (knot, place) in places[..=knots].iter_mut().enumerate() {
            // The slope of the grading is within 0.4 of 1, so this converges to the last digit.
            *place = (0..48).fold(0.0, |x, _| x + knot as f64 / knots as f64 - graded(x));
        }
        // Either rule's error is far below the spline's. The column density must reach a tighter tolerance.
        let rule = rule(if axes == 3 { 2 } else { 3 });
        let over = |node: usize, f: &dyn Fn(f64) -> f64| -> f64 {
            let step = places[node + 1] - places[node];
            let square = |place: f64| (places[node] + place * step) * (places[node] + place * step);
            rule.iter().map(|&[place, weight]| weight * step * f(square(place))).sum()
        };
        let values = masses.values.as_flattened_mut();
        // The kernel is round, so the order of the axes makes no difference.
        for (i, j) in (0..knots).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let in_plane = |z2: f64| over(j, &|y2| over(i, &|x2| profile.at(sqrt(x2 + y2 + z2))));
            let is_inside = |&k: &usize| [i, j, k].iter().map(|&knot| places[knot] * places[knot]).sum::<f64>() < 1.0;
            for k in (0..=if axes == 3 { j } else { 0 }).take_while(is_inside) {
                let mass = if axes == 3 { over(k, &in_plane) } else { in_plane(0.0) };
                for [x, y, z] in [[i, j, k], [i, k, j], [j, k, i]].into_iter().take(if axes == 3 { 3 } else { 1 }) {
                    (values[z * plane + y * row + x], values[z * plane + x * row + y]) = (mass, mass);
                }
            }
        }
        masses
    }

    /// The same with every other knot.
    pub(super) fn halved(&self, values: &'a mut [Octet]) -> Self {
        let halved = Self::empty(self.axes, self.knots / 2, values);
        let ([_, row, plane], [_, new_row, new_plane]) = (self.strides(), halved.strides());
        for z in 0..if self.axes == 3 { self.knots } else { 1 } {
            for y in 0..self.knots {
                let pairs = self.values.as_flattened()[z * plane + y * row..][..self.knots].as_chunks().0;
                let sums = &mut halved.values.as_flattened_mut()[z / 2 * new_plane + y / 2 * new_row..];
                sums.iter_mut().zip(pairs).for_each(|(sum, [inner, outer])| *sum += inner + outer);
            }
        }
        halved
    }

    /// Along each axis, undoes the B-spline's blur by two recursive filters for each pole, and sums from the centre.
    pub(super) fn into_table(self) -> MassTable<'a> {
        let (strides, count) = (self.strides(), nodes(self.knots));
        let gain: f64 = POLES.iter().map(|pole| (1.0 - pole) * (1.0 - pole)).product();
        for stride in strides.into_iter().take(self.axes) {
            for block in self.values.as_flattened_mut().chunks_exact_mut(strides[1].max(stride * count)) {
                let block = &mut block[..stride * count];
                for pole in POLES {
                    (stride..block.len()).rev().for_each(|i| block[i - stride] += pole * block[i]);
                    // The result is even, so the node before the first equals it.
                    block[..stride].iter_mut().for_each(|value| *value /= 1.0 - pole);
                    (stride..block.len()).for_each(|i| block[i] += pole * block[i - stride]);
                }
                block.copy_within(..stride * (count - 1), stride);
                block[..stride].fill(0.0);
                (stride..block.len()).for_each(|i| block[i] = gain * block[i] + block[i - stride]);
            }
        }
        MassTable { values: self.values, knots: self.knots, largest_radius: 0.0 }
    }
}
