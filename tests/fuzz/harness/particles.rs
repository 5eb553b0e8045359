//! Particles with ordinary and extreme values, laid out in memory in every way that the ABI allows.

use std::array::from_fn;
use std::ops::Range;

use super::abi::*;
use super::dice::{Dice, SIGNALLING_NAN};

#[derive(Clone, Copy, Debug)]
pub struct Particle {
    pub position: Vector,
    pub h: f64,
    pub mass: f64,
    /// The factor of every field but the first, which is the mass.
    pub value: f64,
    pub is_live: bool,
}

impl Particle {
    /// A particle in or near the view. Each of its values is wild once in `odds` times.
    fn roll(dice: &mut Dice<'_>, view: &View, largest_h: f64, odds: usize) -> Self {
        let cell = view.cell_width(dice.below(2));
        let in_view = from_fn(|axis| {
            let [lower, upper] = view.window(axis);
            let step = if axis < view.axes() { view.cell_width(axis) } else { cell };
            let span = if upper > lower && upper - lower < 1e100 { upper - lower } else { 8.0 * step };
            let from_lower = match dice.below(4) {
                0 | 1 => span * dice.unit(),
                2 => 0.5 * step * dice.below(2 * view.shape()[axis] + 1) as f64,
                _ => span * (3.0 * dice.unit() - 1.0),
            };
            from_lower + if lower.is_finite() { lower } else { 0.0 }
        });
        let home = view.turn(in_view, true);
        let position = from_fn(|axis| {
            let shifted = home[axis] + view.period[axis] * dice.pick(&[0.0, 0.0, 0.0, 0.0, 1.0, -1.0, 1000.0]);
            let usual = dice.nudged(shifted);
            dice.or_wild(usual, odds)
        });
        let cells = match dice.below(8) {
            0 => dice.pick(&[1.0, 0.0, 0.25, 0.5, 1e-9, 1e-15]),
            _ => dice.decades(largest_h - 2.0, largest_h),
        };
        let (mass, value) = (dice.pick(&[1.0, 1.0, 0.37, 2e33, 1e-40, 0.0]), dice.pick(&[3.0, 1.0, -2.5, 1e-7]));
        let [h, mass, value] = [cell * cells, mass, value].map(|usual| dice.or_wild(usual, odds));
        Self { position, h, mass, value, is_live: !dice.one_in(8) }
    }

    /// What it adds to a field. See [`Columns::new`].
    pub fn amount(&self, field: usize) -> f64 {
        match field % 4 {
            0 => self.mass,
            1 => self.mass * self.value,
            2 => self.value * self.value,
            _ => self.mass / self.value,
        }
    }
}

/// A few particles that the fuzzer steers, and then a crowd that fills batches, lanes and tiles.
pub fn roll_particles(dice: &mut Dice<'_>, view: &View, most: usize) -> Vec<Particle> {
    let mut particles: Vec<_> = (0..dice.below(5)).map(|_| Particle::roll(dice, view, 2.0, 8)).collect();
    let crowd = dice.pick(&[1, 1, 1, 1, 10, 10, 10, 10, 40, 40, 40, 40, 300, 300, 300, most]).min(most);
    let (count, largest_h, mut seeded) = (dice.below(crowd), dice.pick(&[0.0, -1.0, 1.0, 2.0, 4.0]), dice.fork());
    let odds = dice.pick(&[1 << 24, 1 << 24, 1 << 24, 64]);
    particles.extend((0..count).map(|_| Particle::roll(&mut seeded, view, largest_h, odds)));
    particles
}

/// Particles in a caller's memory.
pub struct Columns {
    /// The values as the library should read them, after rounding to each column's type.
    pub truth: Vec<Particle>,
    whole: Particles,
    fields: Vec<Field>,
    arrays: Vec<Box<[u8]>>,
}

impl Columns {
    pub fn new(dice: &mut Dice<'_>, truth: Vec<Particle>, field_count: usize) -> Self {
        let whole = Particles { size: size_of::<Particles>(), count: truth.len(), ..Particles::default() };
        let mut columns = Self { truth, whole, fields: Vec::new(), arrays: Vec::new() };
        let (has_mask, has_gather) = (dice.one_in(3), dice.one_in(5));
        if has_mask {
            columns.add_mask(dice);
        } else if !has_gather {
            columns.truth.iter_mut().for_each(|particle| particle.is_live = true);
        }
        if has_gather {
            columns.whole.gather = Some(gather);
        } else {
            columns.whole.position = from_fn(|axis| columns.store(dice, has_mask, |one| &mut one.position[axis]));
            columns.whole.h = columns.store(dice, has_mask, |one| &mut one.h);
        }
        columns.whole.mass = columns.store(dice, has_mask, |one| &mut one.mass);
        if field_count > 1 || dice.one_in(2) {
            let (value, mass) = (columns.store(dice, has_mask, |one| &mut one.value), Field::default());
            let square = Field { value, weight: value, without_mass: 1, ..mass };
            let kinds = [mass, Field { value, ..mass }, square, Field { divisor: value, ..mass }];
            columns.fields = kinds.into_iter().cycle().take(field_count).collect();
        }
        columns
    }

    /// A part of the particles, as a host would pass a chunk. `fields` is given a copy of its fields to point at.
    pub fn chunk(&self, range: Range<usize>, fields: &mut Vec<Field>) -> Particles {
        let skip = |column: Column| {
            let stride = if column.stride == 0 { width(column.kind) as isize } else { column.stride };
            Column { data: column.data.wrapping_offset(range.start as isize * stride), ..column }
        };
        let shifted =
            |of: &Field| Field { value: skip(of.value), weight: skip(of.weight), divisor: skip(of.divisor), ..*of };
        *fields = self.fields.iter().map(shifted).collect();
        Particles {
            count: range.len(),
            position: self.whole.position.map(skip),
            h: skip(self.whole.h),
            mass: skip(self.whole.mass),
            mask: skip(self.whole.mask),
            fields: if fields.is_empty() { std::ptr::null() } else { fields.as_ptr() },
            field_count: fields.len(),
            context: self.truth[range].as_ptr().cast_mut().cast(),
            ..self.whole
        }
    }

    fn add_mask(&mut self, dice: &mut Dice<'_>) {
        let kind = dice.pick(&[I8, F32, F64, 5, 6, 7, 8, 9, 10, U64]);
        let dead = if kind < I8 { dice.pick(&[58.0, f64::INFINITY, SIGNALLING_NAN]) } else { 58.0 };
        let values: Vec<f64> = self.truth.iter().map(|one| if one.is_live { 7.0 } else { dead }).collect();
        (self.whole.mask, self.whole.live) = (self.lay_out(dice, kind, &values), [0.0, 56.0]);
    }

    /// Stores one member of every particle, with signalling NaNs in the slots that a mask hides.
    fn store(&mut self, dice: &mut Dice<'_>, has_mask: bool, member: impl Fn(&mut Particle) -> &mut f64) -> Column {
        let kind = dice.pick(&[F64, F64, F64, F64, F64, F64, F64, F64, F64, F64, F64, F32, F32, F32, F32, CONSTANT]);
        let first = self.truth.first_mut().map_or(1.0, |particle| *member(particle));
        let mut values = Vec::new();
        for particle in &mut self.truth {
            let is_hidden = has_mask && !particle.is_live;
            let value = member(particle);
            match kind {
                // The host's mode decides what a subnormal f32 means.
                F32 if (*value as f32).is_subnormal() => *value = 0.0,
                F32 => *value = f64::from(*value as f32),
                CONSTANT => *value = first,
                _ => {}
            }
            values.push(if is_hidden { SIGNALLING_NAN } else { *value });
        }
        match kind {
            CONSTANT => Column { kind, value: first, ..Column::default() },
            _ => self.lay_out(dice, kind, &values),
        }
    }

    /// The array ends with the value at the highest address, so that reading further leaves the allocation.
    fn lay_out(&mut self, dice: &mut Dice<'_>, kind: u32, values: &[f64]) -> Column {
        let (width, offset, reversed) = (width(kind), dice.pick(&[0, 0, 1, 4, 7]), dice.one_in(8));
        let (step, last) = (width + dice.pick(&[0, 0, 0, 1, 16, 152]), values.len().saturating_sub(1));
        let mut array = vec![0xff; offset + last * step + width].into_boxed_slice();
        for (index, &value) in values.iter().enumerate() {
            let bits = match kind {
                F64 => value.to_bits(),
                F32 if value.is_nan() => 0x7f80_0001,
                F32 => u64::from((value as f32).to_bits()),
                _ => value as u64,
            };
            let place = &mut array[offset + step * if reversed { last - index } else { index }..][..width];
            place.copy_from_slice(&bits.to_le_bytes()[..width]);
            if cfg!(target_endian = "big") {
                place.reverse();
            }
        }
        self.arrays.push(array);
        let data = self.arrays[self.arrays.len() - 1].as_ptr().wrapping_add(offset);
        let (data, stride) = match (reversed, step == width) {
            (true, _) => (data.wrapping_add(last * step), -(step as isize)),
            (false, is_packed) => (data, if is_packed { 0 } else { step as isize }),
        };
        Column { data, stride, kind, ..Column::default() }
    }
}

fn width(kind: u32) -> usize {
    match kind {
        F64 => 8,
        F32 => 4,
        I8..=U64 => 1 << ((kind - I8) / 2),
        _ => 0,
    }
}

/// Supplies the positions and h, and drops the dead.
unsafe extern "C" fn gather(truth: Context, block: *const Block) {
    // SAFETY: the context is the chunk's particles, or null if its struct was cut short. The block is the library's.
    unsafe {
        let block = *block;
        assert!((1..=128).contains(&block.count));
        for i in (0..block.count).filter(|_| !truth.is_null()) {
            let particle = *truth.cast::<Particle>().add(*block.index.add(i));
            (0..3).for_each(|axis| *block.position[axis].add(i) = particle.position[axis]);
            (*block.h.add(i), *block.live.add(i)) = (particle.h, u8::from(particle.is_live));
        }
    }
}
