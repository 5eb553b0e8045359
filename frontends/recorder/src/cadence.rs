//! When a map's frames are due.

/// Where the run stands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    pub time: f64,
    /// None unless the run is cosmological.
    pub scale_factor: Option<f64>,
    pub step: i64,
    pub is_snapshot: bool,
}

impl Moment {
    /// The scale factor in a cosmological run, and else the time.
    pub fn date(&self) -> f64 {
        self.scale_factor.unwrap_or(self.time)
    }

    /// Some hosts count their steps anew at a restart, so the step only breaks ties.
    pub fn is_after(&self, other: &Self) -> bool {
        (self.date(), self.step) > (other.date(), other.step)
    }

    /// Whether the dates are one, but for the rounding of a clock that was summed in another order.
    pub fn is_at(&self, other: &Self) -> bool {
        let [a, b] = [self.date(), other.date()];
        let is_single = [a, b].iter().all(|&date| f64::from(date as f32) == date);
        (a - b).abs() <= a.abs() * if is_single { 4.0 * f64::from(f32::EPSILON) } else { 1e-12 }
    }
}

/// The earliest time, scale factor and step at which a frame is due.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Next {
    pub time: f64,
    pub scale_factor: f64,
    pub step: i64,
}

impl Next {
    /// Not infinity, which hosts built with -ffast-math cannot compare.
    pub const NEVER: Self = Self { time: f64::MAX, scale_factor: f64::MAX, step: i64::MAX };

    pub fn earlier(self, other: Self) -> Self {
        Self {
            time: self.time.min(other.time),
            scale_factor: self.scale_factor.min(other.scale_factor),
            step: self.step.min(other.step),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Every {
    Snapshot,
    Time(f64),
    ScaleFactor(f64),
    /// The ratio of one frame's scale factor to the last one's.
    Expansion(f64),
    Redshift(f64),
    Steps(i64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cadence {
    pub every: Every,
    /// The first and the last date.
    pub start: f64,
    pub stop: f64,
}

/// A frame is due this share of an interval early, so that a clock that was summed with rounding does not miss it.
const EARLY: f64 = 1e-4;

impl Cadence {
    /// Frames fall on whole multiples of the interval, which a restart or a late frame cannot shift. This is the last
    /// multiple that has been reached.
    fn tick(&self, moment: &Moment) -> f64 {
        match self.every {
            Every::Snapshot => 0.0,
            Every::Time(interval) => (moment.time / interval + EARLY).floor(),
            Every::ScaleFactor(interval) => (moment.date() / interval + EARLY).floor(),
            Every::Expansion(ratio) => (moment.date().ln() / ratio.ln() + EARLY).floor(),
            Every::Redshift(interval) => ((1.0 - 1.0 / moment.date()) / interval + EARLY).floor(),
            Every::Steps(steps) => moment.step.div_euclid(steps) as f64,
        }
    }

    /// Where the date lies against `start` and `stop`, with room for an f32's rounding.
    fn is_early(&self, now: &Moment) -> bool {
        now.date() + 1e-7 * now.date().abs() < self.start
    }

    fn is_over(&self, now: &Moment) -> bool {
        now.date() - 1e-7 * now.date().abs() > self.stop
    }

    /// `last` is the moment of the map's last frame.
    pub fn is_due(&self, now: &Moment, last: Option<&Moment>) -> bool {
        if self.is_early(now) || self.is_over(now) || last.is_some_and(|last| !now.is_after(last)) {
            return false;
        }
        match self.every {
            Every::Snapshot => now.is_snapshot,
            _ => last.is_none_or(|last| self.tick(now) != self.tick(last)),
        }
    }

    pub fn next(&self, now: &Moment, last: Option<&Moment>) -> Next {
        let on_date = |date| match now.scale_factor {
            Some(_) => Next { scale_factor: date, ..Next::NEVER },
            None => Next { time: date, ..Next::NEVER },
        };
        if self.is_due(now, last) {
            return on_date(now.date());
        }
        let tick = self.tick(last.filter(|last| last.is_after(now)).unwrap_or(now)) + 1.0;
        match self.every {
            Every::Snapshot => Next::NEVER,
            _ if self.is_over(now) => Next::NEVER,
            _ if self.is_early(now) => on_date(self.start),
            Every::Time(interval) => Next { time: tick * interval, ..Next::NEVER },
            Every::ScaleFactor(interval) => on_date(tick * interval),
            Every::Expansion(ratio) => on_date(ratio.powf(tick)),
            Every::Redshift(interval) if tick * interval < 1.0 => on_date(1.0 / (1.0 - tick * interval)),
            Every::Redshift(_) => Next::NEVER,
            Every::Steps(steps) => Next { step: (tick as i64).saturating_mul(steps), ..Next::NEVER },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn always(every: Every) -> Cadence {
        Cadence { every, start: f64::NEG_INFINITY, stop: f64::INFINITY }
    }

    /// The steps that get a frame, when each adds 0.1 to the time and to the scale factor, from 0 and 0.1.
    fn frames(cadence: Cadence, is_cosmological: bool) -> Vec<i64> {
        let (mut time, mut last, mut steps) = (0.0, None, Vec::new());
        for step in 0..=20 {
            let scale_factor = is_cosmological.then_some(time + 0.1);
            let now = Moment { time, scale_factor, step, is_snapshot: step % 8 == 1 };
            if cadence.is_due(&now, last.as_ref()) {
                last = Some(now);
                steps.push(step);
                assert!(!cadence.is_due(&now, last.as_ref()));
            }
            time += 0.1;
        }
        steps
    }

    #[test]
    fn frames_fall_on_multiples_despite_rounding() {
        assert_eq!(frames(always(Every::Time(0.5)), false), [0, 5, 10, 15, 20]);
        assert_eq!(frames(always(Every::Time(0.75)), false), [0, 8, 15]);
        assert_eq!(frames(always(Every::Steps(7)), false), [0, 7, 14]);
        assert_eq!(frames(always(Every::Snapshot), false), [1, 9, 17]);
        assert_eq!(frames(always(Every::ScaleFactor(1.0)), true), [0, 9, 19]);
        assert_eq!(frames(always(Every::Expansion(2.0)), true), [0, 1, 2, 4, 9, 19]);
        // The multiples are z = 8, 6, 4, 2 and 0.
        assert_eq!(frames(always(Every::Redshift(2.0)), true), [0, 1, 3, 9]);
        assert_eq!(frames(Cadence { every: Every::Time(0.5), start: 0.8, stop: 1.5 }, false), [8, 10, 15]);
    }

    #[test]
    fn the_next_frame_follows_the_last_even_after_a_restart_from_before_it() {
        let at = |time| Moment { time, scale_factor: None, step: 0, is_snapshot: false };
        let cadence = always(Every::Time(0.5));
        assert_eq!(cadence.next(&at(1.1), Some(&at(1.0))), Next { time: 1.5, ..Next::NEVER });
        assert_eq!(cadence.next(&at(0.2), Some(&at(1.0))).time, 1.5);
        assert!(!cadence.is_due(&at(0.5), Some(&at(1.0))));
        assert_eq!(Cadence { start: 7.0, ..cadence }.next(&at(1.0), None).time, 7.0);
        assert_eq!(Cadence { stop: 0.5, ..cadence }.next(&at(1.0), None), Next::NEVER);
    }
}
