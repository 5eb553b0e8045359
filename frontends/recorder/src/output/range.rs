//! The values at the ends of a colour bar: taken from the first frame, and then held.

use crate::{Result, require};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    Log,
    Linear,
}

impl Scale {
    pub const ALL: [(&str, Self); 2] = [("log", Self::Log), ("linear", Self::Linear)];

    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].0
    }

    /// The value as the colours are spaced. What has no logarithm is at minus infinity.
    #[inline]
    pub fn spaced(self, value: f64) -> f64 {
        match self {
            Self::Log if value <= 0.0 => f64::NEG_INFINITY,
            Self::Log => value.log2(),
            Self::Linear => value,
        }
    }

    fn value(self, spaced: f64) -> f64 {
        if self == Self::Log { spaced.exp2() } else { spaced }
    }
}

/// What the settings fix of a picture's look.
#[derive(Clone, Copy, Default)]
pub struct Style {
    pub range: Option<[f64; 2]>,
    pub scale: Option<Scale>,
    pub colours: Option<super::Colours>,
}

impl Style {
    pub fn check(&self) -> Result<()> {
        if let Some([low, high]) = self.range {
            require!(low < high && (high - low).is_finite(), "must be [low, high], with low below high");
            require!(low > 0.0 || self.scale != Some(Scale::Log), "must start above 0 on a log scale");
        }
        Ok(())
    }

    pub fn fixed(&self) -> Option<Range> {
        let scale = |ends: [f64; 2]| self.scale.unwrap_or(if ends[0] > 0.0 { Scale::Log } else { Scale::Linear });
        self.range.map(|ends| Range { scale: scale(ends), ends })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub scale: Scale,
    pub ends: [f64; 2],
}

/// Enough to know the 99.99th percentile, and sorted in under a millisecond.
const SAMPLES: usize = 1 << 15;
/// A density falls to nothing at a kernel's edge, so its range needs a floor. Even matter gets the narrowest one.
const WIDEST_DENSITY: f64 = 1e5;
const NARROWEST_DENSITY: f64 = 1e2;
/// Peaks tend to grow.
const HEADROOM: f64 = 2.0;
/// A held range stays as it is until the values leave it by this share of its span. Then each frame closes this share
/// of the gap, which the eye does not see as flicker.
const SLACK: f64 = 0.05;
const PACE: f64 = 0.15;

impl Range {
    /// Stands in while a map is empty or the same everywhere.
    pub fn about(value: f64) -> Self {
        let spread = if value.is_normal() { 0.5 * value.abs() } else { 1.0 };
        Self {
            scale: Scale::Linear,
            ends: if value > 0.0 { [value - spread, value + spread] } else { [value, value + spread] },
        }
    }

    /// The range that suits these values, or None if they have none. Zeros are empty space in a density.
    pub fn of(values: impl Iterator<Item = f64> + Clone, is_density: bool, scale: Option<Scale>) -> Option<Self> {
        let counts = |value: &f64| {
            value.is_finite() && !(is_density && *value == 0.0) && (*value > 0.0 || scale != Some(Scale::Log))
        };
        let values = values.filter(counts);
        let mut sample: Vec<f64> = values.clone().step_by((values.count() / SAMPLES + 1) | 1).collect();
        sample.sort_unstable_by(f64::total_cmp);
        let last = sample.len().checked_sub(1)? as f64;
        let at = |share: f64| sample[(share * last).round() as usize];
        let scale = scale.unwrap_or(if at(0.01) > 0.0 { Scale::Log } else { Scale::Linear });
        // A density's peak is what people look at, however few pixels it has.
        let [low, high] = if is_density { [at(0.01), at(0.9999)] } else { [at(0.002), at(0.998)] };
        let ends = match scale {
            Scale::Log if is_density => {
                let top = HEADROOM * high;
                [low.clamp(top / WIDEST_DENSITY, top / NARROWEST_DENSITY), top]
            }
            Scale::Linear if low < 0.0 && high > 0.0 => [low.min(-high), high.max(-low)],
            Scale::Linear if is_density => [low.min(0.0), high.max(0.0)],
            _ => [low, high],
        };
        // Less than this is the rounding of a constant.
        let span = ends[1] - ends[0];
        (span.is_normal() && span > 1e-6 * high.abs().max(low.abs())).then_some(Self { scale, ends })
    }

    /// Widens towards what a later frame wants. It never narrows.
    #[must_use]
    pub fn eased_towards(mut self, wanted: Self) -> Self {
        let (was_centred, [low, high]) = (self.is_centred(), self.ends.map(|end| self.scale.spaced(end)));
        for (end, (held, outwards)) in [(low, -1.0), (high, 1.0)].into_iter().enumerate() {
            let gap = (self.scale.spaced(wanted.ends[end]) - held) * outwards;
            if gap > SLACK * (high - low) {
                self.ends[end] = self.scale.value(held + PACE * gap * outwards);
            }
        }
        let reach = self.ends[1].max(-self.ends[0]);
        if was_centred { Self { ends: [-reach, reach], ..self } } else { self }
    }

    pub fn is_centred(&self) -> bool {
        self.ends[0] == -self.ends[1]
    }

    /// A function that is 0 at the low end and 1 at the high one.
    pub fn share(&self) -> impl Fn(f64) -> f64 + use<> {
        let (scale, [low, high]) = (self.scale, self.ends.map(|end| self.scale.spaced(end)));
        let per_span = 1.0 / (high - low);
        move |value| (scale.spaced(value) - low) * per_span
    }

    /// At most `most` round values within the range.
    pub fn ticks(&self, most: usize) -> Vec<f64> {
        let multiples = |[low, high]: [f64; 2], least_step: f64| {
            let step = round_up(((high - low) / (most - 1) as f64).max(least_step));
            let first = (low / step - 1e-9).ceil();
            (0..most).map(move |index| (first + index as f64) * step).filter(move |&tick| tick <= high + 1e-9 * step)
        };
        let decades = self.ends.map(f64::log10);
        match self.scale {
            Scale::Log if decades[1].floor() > decades[0].ceil() => {
                multiples(decades, 1.0).map(|power| 10f64.powf(power)).collect()
            }
            _ => multiples(self.ends, 0.0).collect(),
        }
    }
}

/// The least of 1, 2 and 5 times a power of ten that is not below `value`.
pub fn round_up(value: f64) -> f64 {
    let power = 10f64.powf(value.log10().floor());
    power * [1.0, 2.0, 5.0].into_iter().find(|digit| digit * power >= value * (1.0 - 1e-9)).unwrap_or(10.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_holds_until_the_values_leave_it_and_then_eases() {
        let log = |low, high| Range { scale: Scale::Log, ends: [low, high] };
        let held = log(1.0, 1e4);
        assert_eq!(held.eased_towards(log(0.8, 1.3e4)), held);
        assert_eq!(held.eased_towards(log(10.0, 100.0)), held);
        let eased = held.eased_towards(log(1.0, 1e6)).ends;
        assert!(eased[0] == 1.0 && (eased[1].log10() - 4.3).abs() < 1e-9);
    }

    #[test]
    fn ranges_suit_the_values() {
        let ramp = |from: i32, to: i32| (from..=to).map(f64::from);
        let signed = Range::of(ramp(-100, 400), false, None).unwrap();
        assert_eq!(signed, Range { scale: Scale::Linear, ends: [-399.0, 399.0] });
        assert_eq!(signed.ticks(5), [-200.0, 0.0, 200.0]);
        let density =
            Range::of(ramp(-20, 3).map(|power| 10f64.powf(power)).chain([0.0, f64::NAN]), true, None).unwrap();
        assert_eq!(density, Range { scale: Scale::Log, ends: [0.02, 2000.0] });
        assert_eq!(density.ticks(4), [1.0, 100.0]);
        assert_eq!(Range::of([7.0; 9].into_iter(), false, None), None);
        assert_eq!(Range::of([0.0; 9].into_iter(), true, None), None);
    }
}
