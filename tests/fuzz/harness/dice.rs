//! Choices read from the fuzzer's bytes. Zeros, and the end of the bytes, give the plainest choice.

/// Values at the limits of f32, f64, the integers and the library itself.
#[rustfmt::skip]
const EXTREMES: [f64; 24] = [
    0.0, 5e-324, f64::MIN_POSITIVE, 1e-300, 1e-200, 1e-100, 1e-60, 1e-45, f32::MIN_POSITIVE as f64, 1e-15, 1.0,
    2_147_483_648.0, 9_007_199_254_740_992.0, 9.223_372_036_854_776e18, f32::MAX as f64, 1e60, 1e100, 1e150, 1e200,
    1e300, f64::MAX, f64::INFINITY, f64::NAN, SIGNALLING_NAN,
];
pub const SIGNALLING_NAN: f64 = f64::from_bits(0x7ff0_0000_0000_0001);

pub enum Dice<'a> {
    Bytes(&'a [u8]),
    /// An endless stream, for choices too many for the fuzzer to steer.
    Seeded(u64),
}

impl Dice<'_> {
    pub fn byte(&mut self) -> u8 {
        match self {
            Self::Bytes(bytes) => bytes.split_off_first().copied().unwrap_or(0),
            Self::Seeded(state) => {
                *state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
                (*state >> 56) as u8
            }
        }
    }

    pub fn fork(&mut self) -> Dice<'static> {
        Dice::Seeded(self.below(1 << 16) as u64)
    }

    pub fn below(&mut self, limit: usize) -> usize {
        let bytes = limit.next_power_of_two().ilog2().div_ceil(8);
        (0..bytes).fold(0, |value, _| value << 8 | usize::from(self.byte())) % limit.max(1)
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == odds - 1
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// A number in [0, 1).
    pub fn unit(&mut self) -> f64 {
        self.below(65_521) as f64 / 65_521.0
    }

    /// A number between two powers of ten, even in the logarithm.
    pub fn decades(&mut self, least: f64, most: f64) -> f64 {
        10f64.powf(least + (most - least) * self.unit())
    }

    /// `value`, or one of its neighbours.
    pub fn nudged(&mut self, value: f64) -> f64 {
        self.pick(&[value, value, value.next_up(), value.next_down()])
    }

    /// Any f64 at all.
    pub fn wild(&mut self) -> f64 {
        let magnitude = match self.below(4) {
            0 | 1 => self.pick(&EXTREMES),
            2 => self.decades(-110.0, 110.0),
            _ => f64::from_le_bytes([(); 8].map(|()| self.byte())),
        };
        let magnitude = self.nudged(magnitude);
        if self.one_in(4) { -magnitude } else { magnitude }
    }

    /// `usual`, but wild once in `odds` times.
    pub fn or_wild(&mut self, usual: f64, odds: usize) -> f64 {
        if self.one_in(odds) { self.wild() } else { usual }
    }

    /// A count at which sizes overflow.
    pub fn wild_count(&mut self) -> usize {
        let power = 1usize << self.below(usize::BITS as usize);
        self.pick(&[power, power - 1, power + 1, power.wrapping_neg()])
    }
}
