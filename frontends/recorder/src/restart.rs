//! What the recorder remembers between frames, and the file that carries it over a restart.

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::Result;
use crate::cadence::Moment;
use crate::camera::{Path, Track};
use crate::document::{Table, Value, read_document};
use crate::picture::{Range, Scale};

pub const FILE_NAME: &str = "recorder.restart";
/// The newest version of the format. Every earlier one must stay readable.
const VERSION: i128 = 1;

/// One map's story so far.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Progress {
    pub next_frame: u64,
    pub last_frame: Option<Moment>,
    /// Whether that frame is from before a restart.
    pub is_inherited: bool,
    pub track: Track,
    /// The colour ranges, by a name for what each shows. Only the first rank's move on.
    pub ranges: BTreeMap<String, Range>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct History {
    /// When the recorder first ran. A start from no later than that is a new run, and not a restart.
    pub began: Moment,
    pub maps: BTreeMap<String, Progress>,
    /// Whether the host began to count its steps anew at this restart, as Phantom does.
    pub counts_anew: bool,
}

impl History {
    pub fn new(began: Moment) -> Self {
        Self { began, maps: BTreeMap::new(), counts_anew: false }
    }

    /// Takes up a stored history in a run that has restarted at `now`.
    pub fn inherit(&mut self, now: &Moment) {
        let has_passed_in_fewer_steps =
            |last: Moment| now.step < last.step && (now.is_after(&last) || now.is_at(&last));
        self.counts_anew = now.step <= self.began.step
            || self.maps.values().filter_map(|progress| progress.last_frame).any(has_passed_in_fewer_steps);
        for progress in self.maps.values_mut() {
            progress.is_inherited = true;
            progress.last_frame.iter_mut().filter(|_| self.counts_anew).for_each(|last| last.step = now.step);
        }
    }

    /// Puts the frames from before a restart on the clock and the count of steps that the run has now. Otherwise
    /// it would pass one of them by a rounding, or by a step of its new count, and make that frame again.
    pub fn keep_up(&mut self, now: &Moment) {
        for progress in self.maps.values_mut().filter(|progress| progress.is_inherited) {
            let Some(last) = &mut progress.last_frame else { continue };
            if now.is_at(last) {
                *last = Moment { step: last.step, ..*now };
            }
            if self.counts_anew && now.date() <= last.date() {
                last.step = now.step;
            }
        }
    }

    pub fn to_text(&self) -> String {
        let mut text = format!("# Where sphgrid's recorder stands. It reads this at a restart.\nversion = {VERSION}\n");
        let mut line = |key: &str, value: String| {
            // A value that has overflowed is left out, and is then found anew.
            if !value.contains("NaN") && !value.contains("inf") {
                let _ = writeln!(text, "{key} = {value}");
            }
        };
        line("began", moment_text(&self.began));
        for (name, Progress { next_frame, last_frame, track, ranges, .. }) in &self.maps {
            let mut line = |key: &str, value| line(&format!("map.{name}.{key}"), value);
            line("next_frame", next_frame.to_string());
            last_frame.inspect(|moment| line("last_frame", moment_text(moment)));
            line("target", track.target.to_string());
            track.followed.inspect(|id| line("followed", id.to_string()));
            line("orbited", format!("{:?}", track.orbited));
            track.axes.inspect(|axes| line("axes", format!("{axes:?}")));
            if let Some(Path { date, centre, drift, clump }) = track.path {
                let drift = drift.map_or(String::new(), |drift| format!(", drift = {drift:?}"));
                let clump = clump.map_or(String::new(), |clump| format!(", clump = {clump:?}"));
                line("path", format!("{{ date = {date:?}, centre = {centre:?}{drift}{clump} }}"));
            }
            for (shown, Range { scale, ends }) in ranges {
                line(&format!("range.{shown}"), format!("{{ scale = \"{}\", ends = {ends:?} }}", scale.name()));
            }
        }
        text
    }

    pub fn from_text(text: &str) -> Result<Self> {
        read_document(text, |file| {
            file.required("version", |version| version.integer(1..=VERSION))?;
            Ok(Self {
                maps: read_each(&file, "map", read_progress)?,
                ..Self::new(file.required("began", read_moment)?)
            })
        })
    }
}

fn moment_text(moment: &Moment) -> String {
    let scale_factor = moment.scale_factor.map_or(String::new(), |a| format!(", scale_factor = {a:?}"));
    format!("{{ time = {:?}{scale_factor}, step = {} }}", moment.time, moment.step)
}

fn read_moment(value: &Value<'_>) -> Result<Moment> {
    let table = value.table()?;
    Ok(Moment {
        time: table.required("time", Value::number)?,
        scale_factor: table.optional("scale_factor", Value::positive)?,
        step: table.required("step", |step| step.integer(i64::MIN.into()..=i64::MAX.into()))? as i64,
        is_snapshot: false,
    })
}

fn read_each<T>(table: &Table<'_>, key: &str, read: impl Fn(Table<'_>) -> Result<T>) -> Result<BTreeMap<String, T>> {
    let entries = table.optional(key, Value::table)?.map_or(Vec::new(), |named| named.entries());
    entries.into_iter().map(|(name, value)| Ok((name.into(), read(value.table()?)?))).collect()
}

fn read_progress(table: Table<'_>) -> Result<Progress> {
    let vector = |value: &Value<'_>| value.array(Value::number);
    let path = |value: &Value<'_>| {
        let path = value.table()?;
        Ok(Path {
            date: path.required("date", Value::number)?,
            centre: path.required("centre", vector)?,
            drift: path.optional("drift", vector)?,
            clump: path.optional("clump", |clump| clump.array(Value::positive))?,
        })
    };
    let range = |range: Table<'_>| {
        let scale = range.required("scale", |scale| scale.choice(&Scale::ALL))?;
        Ok(Range { scale, ends: range.required("ends", Value::finite_interval)? })
    };
    Ok(Progress {
        next_frame: table.required("next_frame", |frame| frame.integer(0..=i64::MAX.into()))? as u64,
        last_frame: table.optional("last_frame", read_moment)?,
        is_inherited: false,
        track: Track {
            target: table.required("target", |target| target.integer(0..=u32::MAX.into()))? as u32,
            path: table.optional("path", path)?,
            followed: table.optional("followed", |id| id.integer(i128::MIN..=i128::MAX))?,
            axes: table.optional("axes", |axes| axes.array(vector))?,
            orbited: table.or("orbited", 0.0, Value::number)?,
        },
        ranges: read_each(&table, "range", range)?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Users have such files, so this one is never changed.
    const VERSION_1: &str = include_str!("../tests/version_1.restart");

    #[test]
    fn the_first_version_is_read_whole() {
        let moment = |time, a, step| Moment { time, scale_factor: Some(a), step, is_snapshot: false };
        let path =
            Path { date: 0.5, centre: [1.0, 2.0, 3e-9], drift: Some([0.1, 0.0, -0.3]), clump: Some([0.25, 1e42]) };
        let progress = Progress {
            next_frame: 17,
            last_frame: Some(moment(5.9, 0.5, 1234)),
            is_inherited: false,
            track: Track {
                target: 4_000_000_000,
                path: Some(path),
                followed: None,
                axes: Some([[0.0, 0.6, 0.8], [1.0, 0.0, 0.0]]),
                orbited: 8.5,
            },
            ranges: [("mass-0badcafe".into(), Range { scale: Scale::Log, ends: [1e4, 2e9] })].into(),
        };
        let history = History { maps: [("galaxy".into(), progress)].into(), ..History::new(moment(0.05, 0.02, 0)) };
        assert_eq!(History::from_text(VERSION_1).as_ref(), Ok(&history));
        assert_eq!(History::from_text(&history.to_text()), Ok(history));
        assert!(History::from_text(&VERSION_1.replace("version = 1", "version = 2")).unwrap_err().contains("version"));
    }
}
