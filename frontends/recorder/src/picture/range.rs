//! The values at the ends of a colour bar: those that suit one frame, and how they move from frame to frame.

use super::numbers::round_up;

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

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub scale: Scale,
    pub ends: [f64; 2],
}

/// Enough to know the 99.99th percentile, and sorted in under a millisecond.
const SAMPLES: usize = 1 << 15;
/// A density falls to nothing at a kernel's rim, so its range ends where only this share of the mass is fainter.
const FAINT_SHARE: f64 = 0.005;
/// A density's peak may be off the bar if it is this many times the 99.99th percentile: it is then a point.
const POINT: f64 = 2.0;
/// The ratios of a logarithmic range's ends. Even matter gets the narrowest, which hides its noise.
const NARROWEST_DENSITY: f64 = 4.0;
const WIDEST_DENSITY: f64 = 1e5;
const WIDEST_MEAN: f64 = 1e4;
const WIDEST_MOVIE: f64 = 1e6;
/// A mean's range starts this share of its span below its values, so that cold gas is not the black of empty space.
const FOOT: f64 = 0.15;
/// A held end stays where it is unless it cuts off, or leaves unused, more than these shares of what a frame wants.
const MOST_CUT: f64 = 0.02;
const MOST_UNUSED: f64 = 0.2;
/// On a logarithmic scale the faint end matters less.
const MOST_CUT_FAINT: f64 = 0.1;

/// Some of a map's values, in rising order, and the least and the greatest of them all.
struct Sample {
    sorted: Vec<f64>,
    ends: [f64; 2],
}

impl Sample {
    fn new(values: impl Iterator<Item = f64> + Clone) -> Option<Self> {
        let tally = |(count, [least, most]): (usize, [f64; 2]), x: f64| (count + 1, [least.min(x), most.max(x)]);
        let (count, ends) = values.clone().fold((0, [f64::MAX, f64::MIN]), tally);
        let mut sorted: Vec<f64> = values.step_by((count / SAMPLES + 1) | 1).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        (count > 0).then_some(Self { sorted, ends })
    }

    /// The values that this scale can show, and the scale: logarithmic by default, unless some are negative.
    fn on_scale(values: impl Iterator<Item = f64> + Clone, scale: Option<Scale>) -> Option<(Self, Scale)> {
        let mut sample = Self::new(values.filter(|value| value.is_finite()))?;
        let scale = scale.unwrap_or(if sample.percentile(0.01) < 0.0 { Scale::Linear } else { Scale::Log });
        sample.sorted.retain(|value| scale == Scale::Linear || *value > 0.0);
        (!sample.sorted.is_empty()).then_some((sample, scale))
    }

    fn percentile(&self, share: f64) -> f64 {
        self.sorted[(share * (self.sorted.len() - 1) as f64).round() as usize]
    }

    /// The value below which lies this share of the values' sum.
    fn level_below(&self, share: f64) -> f64 {
        let mut missing = share * self.sorted.iter().sum::<f64>();
        let reaches = |value: &f64| {
            missing -= value;
            missing <= 0.0
        };
        self.sorted.iter().copied().find(reaches).unwrap_or(self.ends[1])
    }
}

impl Range {
    /// Stands in while a map is empty or the same everywhere.
    pub fn about(value: f64) -> Self {
        let spread = if value.is_normal() { 0.5 * value.abs() } else { 1.0 };
        Self {
            scale: Scale::Linear,
            ends: if value > 0.0 { [value - spread, value + spread] } else { [value, value + spread] },
        }
    }

    /// None if the ends are only the rounding of a constant. A range across zero is centred on it.
    fn between(scale: Scale, [low, high]: [f64; 2]) -> Option<Self> {
        let reach = high.abs().max(low.abs());
        let ends = if low < 0.0 && high > 0.0 { [-reach, reach] } else { [low, high] };
        let span = ends[1] - ends[0];
        (span.is_normal() && span > 1e-6 * reach).then_some(Self { scale, ends })
    }

    /// The range that shows where the mass is. Zeros are empty space.
    pub fn of_density(values: &[f64], scale: Option<Scale>) -> Option<Self> {
        let (sample, scale) = Sample::on_scale(values.iter().copied().filter(|value| *value != 0.0), scale)?;
        let high = sample.ends[1].min(POINT * sample.percentile(0.9999).max(0.0));
        if scale == Scale::Linear {
            let low = sample.ends[0].max(POINT * sample.percentile(0.0001).min(0.0));
            return Self::between(scale, [low.min(0.0), high.max(0.0)]);
        }
        let low = sample.level_below(FAINT_SHARE).max(high / WIDEST_DENSITY);
        let widening = (NARROWEST_DENSITY * (low / high)).sqrt().max(1.0);
        Self::between(scale, [low / widening, high * widening])
    }

    /// The range that holds a mean's peak, however few pixels it has.
    pub fn of_mean(values: impl Iterator<Item = f64> + Clone, scale: Option<Scale>) -> Option<Self> {
        let (sample, scale) = Sample::on_scale(values, scale)?;
        let [least, peak] = sample.ends;
        match scale {
            Scale::Linear => Self::between(scale, [least, peak]),
            Scale::Log => {
                // If all that is not zero is alike, the zeros are what there is to show.
                let low = [sample.percentile(0.002), least].into_iter().find(|low| *low < (1.0 - 1e-6) * peak)?;
                let ratio = (peak / low.max(0.0).abs()).powf(1.0 + FOOT).min(WIDEST_MEAN);
                Self::between(scale, [peak / ratio, peak])
            }
        }
    }

    /// The range that holds both, for a whole movie. They have one scale.
    #[must_use]
    pub fn joined(self, other: Self) -> Self {
        let high = self.ends[1].max(other.ends[1]);
        let floor = if self.scale == Scale::Log { high / WIDEST_MOVIE } else { f64::MIN };
        Self::between(self.scale, [self.ends[0].min(other.ends[0]).max(floor), high]).unwrap_or(self)
    }

    /// Moves each end no further than it must to be near what a later frame wants. Noise then moves nothing, and a
    /// steady change moves the range steadily, whatever the cadence.
    #[must_use]
    pub fn following(mut self, mut wanted: Self) -> Self {
        if self.scale != wanted.scale || (wanted.is_centred() && !self.is_centred()) {
            return wanted;
        }
        if self.is_centred() {
            let reach = wanted.ends[1].max(-wanted.ends[0]);
            wanted.ends = [-reach, reach];
        }
        let [low, high] = wanted.ends.map(|end| self.scale.spaced(end));
        for (end, (wanted, outwards)) in self.ends.iter_mut().zip([(low, low - high), (high, high - low)]) {
            let unused = (self.scale.spaced(*end) - wanted) / outwards;
            let most_cut = if outwards < 0.0 && self.scale == Scale::Log { MOST_CUT_FAINT } else { MOST_CUT };
            if !(-most_cut..=MOST_UNUSED).contains(&unused) {
                *end = self.scale.value(wanted + unused.clamp(-most_cut, MOST_UNUSED) * outwards);
            }
        }
        if (self.ends[1] - self.ends[0]).is_normal() { self } else { wanted }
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
        let within = |digits: &[f64]| -> Vec<f64> {
            let powers = (decades[0].floor() as i32..=decades[1].ceil() as i32).map(|power| 10f64.powi(power));
            let all = powers.flat_map(|power| digits.iter().map(move |digit| digit * power));
            all.filter(|tick| (self.ends[0] * (1.0 - 1e-9)..=self.ends[1] * (1.0 + 1e-9)).contains(tick)).collect()
        };
        if self.scale == Scale::Linear || decades[1] - decades[0] < 0.9 {
            return multiples(self.ends, 0.0).collect();
        }
        let short = [&[1.0, 2.0, 5.0][..], &[1.0, 3.0]].into_iter().filter(|_| decades[1] - decades[0] < 2.0);
        let finer = short.map(within).find(|ticks| ticks.len() <= most);
        finer.unwrap_or_else(|| multiples(decades, 1.0).map(|power| 10f64.powf(power)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn log(low: f64, high: f64) -> Range {
        Range { scale: Scale::Log, ends: [low, high] }
    }

    #[test]
    fn a_range_holds_until_the_values_leave_it_and_then_follows() {
        let held = log(1.0, 1e4);
        assert_eq!(held.following(log(0.9, 1.1e4)), held);
        assert_eq!(held.following(log(2.0, 5e3)), held);
        let decades = |wanted| held.following(wanted).ends.map(|end| (end.log10() * 100.0).round() / 100.0);
        assert_eq!(decades(log(1.0, 1e6)), [0.0, 5.88]);
        assert_eq!(decades(log(10.0, 100.0)), [0.8, 2.2]);
        let linear = |low, high| Range { scale: Scale::Linear, ends: [low, high] };
        assert_eq!(linear(-1.0, 1.0).following(linear(20.0, 100.0)), linear(-96.0, 96.0));
    }

    #[test]
    fn ranges_suit_the_values() {
        let signed = Range::of_mean((-100..=400).map(f64::from), None).unwrap();
        assert_eq!(signed, Range { scale: Scale::Linear, ends: [-400.0, 400.0] });
        assert_eq!(signed.ticks(5), [-400.0, -200.0, 0.0, 200.0, 400.0]);
        // The values below 10 hold 0.1% of the sum, and those up to it 1%.
        let density: Vec<f64> = (-20..=3).map(|power| 10f64.powi(power)).chain([0.0, f64::NAN]).collect();
        assert_eq!(Range::of_density(&density, None), Some(log(10.0, 1000.0)));
        assert_eq!(Range::of_density(&[6.0; 9], None), Some(log(3.0, 12.0)));
        assert_eq!(Range::of_mean([0.0, 0.0, 1e4].into_iter(), None), Some(log(1.0, 1e4)));
        assert_eq!(Range::of_mean([7.0; 9].into_iter(), None), None);
        assert_eq!(Range::of_density(&[0.0; 9], None), None);
        assert_eq!(log(0.02, 2000.0).ticks(4), [1.0, 100.0]);
        assert_eq!(log(1.5, 60.0).ticks(7), [2.0, 5.0, 10.0, 20.0, 50.0]);
    }
}
