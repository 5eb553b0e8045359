//! Views: mostly ones that the library accepts, at any scale and any distance from the origin.

use std::array::from_fn;

use approx::abs_diff_eq;

use super::abi::*;
use super::dice::Dice;
use super::flags::with_flags;

impl View {
    pub fn roll(dice: &mut Dice<'_>) -> Self {
        let output = dice.pick(&[PROJECTION, PROJECTION, PROJECTION, SLICE, VOLUME, VOLUME]);
        let mut view = Self { size: size_of::<Self>(), output, ..Self::default() };
        let unit = if dice.one_in(4) { dice.decades(-58.0, 58.0) } else { 1.0 };
        for axis in 0..3 {
            let (width, offset) = (unit * dice.pick(&[1.0, 1.0, 1.0, 0.75, 3.1]), dice.pick(&[0.0, 0.0, -0.5, 0.3]));
            let width = if dice.one_in(16) { width * dice.decades(-10.0, 10.0) } else { width };
            let offset = if dice.one_in(16) { dice.decades(0.0, 16.0) } else { offset };
            view.lower[axis] = dice.or_wild(offset * width, 128);
            view.upper[axis] = dice.or_wild(view.lower[axis] + width, 128);
        }
        (0..view.axes()).for_each(|axis| view.roll_cells(dice, axis));
        if dice.one_in(2) {
            view.period = from_fn(|axis| {
                let any = dice.decades(-1.0, 1.0);
                let usual = view.width(axis) * dice.pick(&[1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 2.0, 0.5, any]);
                dice.or_wild(usual, 32)
            });
        }
        if dice.one_in(3) {
            view.roll_rotation(dice);
        }
        view.roll_depth(dice);
        view
    }

    fn roll_cells(&mut self, dice: &mut Dice<'_>, axis: usize) {
        let most = if self.output == VOLUME { dice.pick(&[6, 6, 12, 24]) } else { dice.pick(&[8, 24, 24, 130]) };
        self.cells[axis] = 1 + dice.below(most);
        if dice.one_in(6) {
            self.window_cells[axis] = self.cells[axis];
            let spare = if dice.one_in(4) { dice.wild_count() % (1 << 50) } else { dice.below(40) };
            self.cells[axis] += spare;
            self.window_start[axis] = dice.pick(&[0, spare / 2, spare]);
        }
    }

    fn roll_rotation(&mut self, dice: &mut Dice<'_>) {
        let mut direction = |along: usize| -> Vector {
            let (along, tilt) = ((along + dice.below(3)) % 3, dice.pick(&[1.0, 1.0, 0.0, 0.0, 1e-4, 1e-6, 1e-15]));
            from_fn(|axis| {
                let usual = if axis == along { dice.pick(&[1.0, -1.0]) } else { tilt * (2.0 * dice.unit() - 1.0) };
                dice.or_wild(usual, 64)
            })
        };
        let (line_of_sight, up) = (direction(2), direction(1));
        // SAFETY: the pointers are valid.
        let (status, flags) = with_flags(|| unsafe { sphgrid_view_rotate(self, &line_of_sight, &up) });
        if status != OK {
            return assert_eq!(self.rotation, [[0.0; 3]; 3], "a refusal changed the view");
        }
        assert_eq!(flags, 0, "flags from {line_of_sight:?} and {up:?}");
        for (i, j) in (0..9).map(|entry| (entry / 3, entry % 3)) {
            let product: f64 = (0..3).map(|k| self.rotation[i][k] * self.rotation[j][k]).sum();
            assert!(
                abs_diff_eq!(product, f64::from(i == j), epsilon = 1e-12),
                "no rotation from {line_of_sight:?} and {up:?}"
            );
        }
        if dice.one_in(4) {
            self.rotation = self.rotation.map(|row| row.map(|entry| f64::from(entry as f32)));
        }
        self.centre = from_fn(|axis| dice.or_wild(self.lower[axis] + 0.5 * self.width(axis), 64));
    }

    fn roll_depth(&mut self, dice: &mut Dice<'_>) {
        if self.output == SLICE {
            self.upper[2] = self.lower[2];
        } else if self.output == PROJECTION {
            self.depth = u32::from(dice.one_in(3));
            match dice.below(8) {
                0..3 => (self.lower[2], self.upper[2]) = (0.0, 0.0),
                3 => self.upper[2] = dice.pick(&[f64::INFINITY, f64::MAX]),
                _ => {}
            }
        }
    }

    /// The axes that have cells.
    pub fn axes(&self) -> usize {
        if self.output == VOLUME { 3 } else { 2 }
    }

    pub fn width(&self, axis: usize) -> f64 {
        self.upper[axis] - self.lower[axis]
    }

    pub fn cell_width(&self, axis: usize) -> f64 {
        self.width(axis) / self.cells[axis].max(1) as f64
    }

    /// The area or volume of a cell.
    pub fn cell_size(&self) -> f64 {
        (0..self.axes()).map(|axis| self.cell_width(axis)).product()
    }

    /// The output's cell counts.
    pub fn shape(&self) -> [usize; 3] {
        from_fn(|axis| if self.window_cells[axis] == 0 { self.cells[axis].max(1) } else { self.window_cells[axis] })
    }

    /// The output's bounds along one axis, in view coordinates.
    pub fn window(&self, axis: usize) -> [f64; 2] {
        if axis < self.axes() {
            let edges = [self.window_start[axis], self.window_start[axis] + self.shape()[axis]];
            edges.map(|edge| self.lower[axis] + edge as f64 * self.cell_width(axis))
        } else if self.output == PROJECTION && self.lower[2] == 0.0 && self.upper[2] == 0.0 {
            [f64::NEG_INFINITY, f64::INFINITY]
        } else {
            [self.lower[2], self.upper[2]]
        }
    }

    pub fn is_rotated(&self) -> bool {
        self.rotation != [[0.0; 3]; 3]
    }

    /// Turns simulation coordinates into view coordinates, or `back`.
    pub fn turn(&self, point: Vector, back: bool) -> Vector {
        let entry = |i: usize, j: usize| if back { self.rotation[j][i] } else { self.rotation[i][j] };
        let turned = |i| self.centre[i] + (0..3).map(|j| entry(i, j) * (point[j] - self.centre[j])).sum::<f64>();
        if self.is_rotated() { from_fn(turned) } else { point }
    }
}
