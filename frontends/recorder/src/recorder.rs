//! The recorder's life: it keeps up with the settings file, and makes the frames that are due.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::{Duration, Instant};

use crate::cadence::{Moment, Next};
use crate::camera::{Track, aim};
use crate::default_settings::default_settings;
use crate::estimate::Neighbours;
use crate::frame::{Fields, Frame};
use crate::guard::guarded;
use crate::host::{Host, HostKernel, KernelChoice};
use crate::restart::{self, History, Progress};
use crate::settings::{LONGEST_FILE, Map, Settings};
use crate::{Failure, Outcome, Result, files, listed, output, require};

/// A step can take a millisecond, and opening a file on a parallel file system as long.
const BETWEEN_LOOKS: Duration = Duration::from_secs(1);
/// Room for thousands of maps.
const LONGEST_RESTART_FILE: usize = 1 << 20;

pub struct Recorder {
    pub host: Host,
    /// The settings file as last seen, or why it could not be read, and the host's fingerprint then.
    seen: Option<(Result<Vec<u8>>, u32)>,
    last_look: Option<Instant>,
    is_file_good: bool,
    /// The last good settings, with the history of their directory.
    in_force: Option<(Settings, History)>,
    /// The tables that have been used since the settings last changed.
    kernels: Vec<HostKernel>,
    /// The maps whose files have been looked for, to be sure that none is overwritten.
    numbered: Vec<String>,
    /// The warnings that are given once, until the settings change.
    told: BTreeSet<String>,
}

impl Recorder {
    pub fn new(host: Host) -> Self {
        let (seen, last_look, in_force) = (None, None, None);
        let (kernels, numbered, told) = Default::default();
        Self { host, seen, last_look, is_file_good: false, in_force, kernels, numbered, told }
    }

    /// Collective.
    pub fn start(&mut self, now: Result<Moment>) -> Outcome {
        self.refresh(now, |_, _| true)?;
        let (settings, _) = self.in_force.as_ref().filter(|_| self.is_file_good).ok_or(Failure::BadSettings)?;
        if self.host.preview.is_none() {
            let made = self.host.ranks.on_first(|| files::make_directory(&settings.directory.path));
            made.map_err(|problem| self.fail(Failure::Failed, &problem))?;
        }
        Ok(())
    }

    /// Collective. Whether a frame is due now, and when one is next.
    pub fn due(&mut self, now: Result<Moment>) -> Outcome<(bool, Next)> {
        let now = self.refresh(now, |_, _| false)?;
        let next = self.maps().map(|(map, last)| map.cadence.next(&now, last)).fold(Next::NEVER, Next::earlier);
        Ok((!self.maps_due(&now).is_empty(), next))
    }

    /// Collective.
    pub fn record(&mut self, now: Result<Moment>) -> Outcome {
        // Beside the cost of a frame or a snapshot, a look is free.
        let now = self.refresh(now, |this, now| now.is_snapshot || !this.maps_due(now).is_empty())?;
        let mut outcome = if self.is_file_good { Ok(()) } else { Err(Failure::BadSettings) };
        let (due, mut neighbours) = (self.maps_due(&now), Vec::new());
        for &index in &due {
            outcome = self.record_map(index, &now, &mut neighbours).and(outcome);
        }
        if let Some((settings, history)) =
            self.in_force.as_ref().filter(|_| !due.is_empty() && self.host.preview.is_none())
        {
            let path = settings.directory.path.join(restart::FILE_NAME);
            let write = || {
                files::make_directory(&settings.directory.path)
                    .and_then(|()| files::write_whole(&path, history.to_text().as_bytes()))
            };
            if let Err(problem) = self.host.ranks.on_first(write) {
                outcome = Err(self.fail(Failure::Failed, &problem));
            }
        }
        outcome
    }

    fn fail(&self, failure: Failure, problem: &str) -> Failure {
        self.host.ranks.warn(problem);
        failure
    }

    /// Each map, and when its last frame was.
    fn maps(&self) -> impl Iterator<Item = (&Map, Option<&Moment>)> {
        self.in_force.iter().flat_map(|(settings, history)| {
            settings
                .maps
                .iter()
                .map(|map| (map, history.maps.get(&map.name).and_then(|progress| progress.last_frame.as_ref())))
        })
    }

    fn maps_due(&self, now: &Moment) -> Vec<usize> {
        let is_due = |(map, last): &(&Map, _)| self.host.preview.is_some() || map.cadence.is_due(now, *last);
        self.maps().enumerate().filter(|(_, map)| is_due(map)).map(|(index, _)| index).collect()
    }

    /// Collective. Puts all ranks at the first one's moment, and takes up any change in the settings.
    fn refresh(&mut self, now: Result<Moment>, must_look: impl Fn(&Self, &Moment) -> bool) -> Outcome<Moment> {
        let (host, described) = (&self.host, self.host.fingerprint());
        let mut shared = [0.0; 6];
        if let Ok(now) = &now {
            let is_time = self.last_look.is_none_or(|last| last.elapsed() >= BETWEEN_LOOKS);
            let looks = is_time || self.seen.as_ref().is_none_or(|seen| seen.1 != described) || must_look(self, now);
            shared = [now.time, now.date(), now.step as f64, now.is_snapshot.into(), looks.into(), described.into()];
        }
        host.ranks.broadcast(&mut shared);
        let [time, date, step, is_snapshot, looks, first_described] = shared;
        let checked = host.ranks.together(|| {
            now?;
            require!(first_described == f64::from(described), "its box, types or columns differ from those of rank 0");
            host.check()
        });
        checked.map_err(|problem| self.fail(Failure::BadCall, &problem))?;
        let scale_factor = host.is_cosmological.then_some(date);
        let now = Moment { time, scale_factor, step: step as i64, is_snapshot: is_snapshot > 0.0 };
        if looks > 0.0 {
            self.last_look = Some(Instant::now());
            self.look(&now, described);
        }
        self.in_force.iter_mut().for_each(|(_, history)| history.keep_up(&now));
        Ok(now)
    }

    /// Collective.
    fn look(&mut self, now: &Moment, described: u32) {
        let file = self.read_settings();
        // Only the first rank knows why a file cannot be read, so the reason must not count as a change.
        if self.seen.as_ref().is_some_and(|seen| seen.0.as_ref().ok() == file.as_ref().ok() && seen.1 == described) {
            return;
        }
        let parsed = file.clone().and_then(|bytes| self.host.ranks.together(|| Settings::parse(&bytes, &self.host)));
        (self.seen, self.is_file_good) = (Some((file, described)), parsed.is_ok());
        let path = self.host.settings.display();
        match parsed {
            Ok(settings) => {
                let names = listed(settings.maps.iter().map(|map| &map.name));
                self.host.ranks.say(&format!("read {path}, with the maps: {names}"));
                let history = match self.in_force.take() {
                    Some((old, history)) if old.directory.is(&settings.directory) => history,
                    old => self.resume(&settings.directory.path, now, old.map(|(_, history)| history)),
                };
                self.in_force = Some((settings, history));
                (self.kernels, self.numbered, self.told) = Default::default();
            }
            Err(problem) => {
                let sequel = if self.in_force.is_some() {
                    "The last good settings stay"
                } else {
                    "No maps are made until it is mended"
                };
                self.host.ranks.warn(&format!("{path}: {problem}. {sequel}."));
            }
        }
    }

    /// Collective. The file's bytes. If there has never been one, it is written first.
    fn read_settings(&self) -> Result<Vec<u8>> {
        let (host, path) = (&self.host, &self.host.settings);
        let bytes = host.ranks.on_first(|| files::read(path, LONGEST_FILE + 1))?.flatten();
        if let Some(bytes) = host.ranks.broadcast_bytes(bytes) {
            return Ok(bytes);
        }
        require!(self.seen.as_ref().is_none_or(|seen| seen.0.is_err()) && self.in_force.is_none(), "it is not there");
        let text = default_settings(host)?;
        match host.ranks.on_first(|| files::write_whole(path, text.as_bytes())) {
            Ok(_) => {
                host.ranks.say(&format!("there was no {}, so one is written with a map of each type", path.display()))
            }
            Err(problem) => host.ranks.warn(&problem),
        }
        Ok(text.into_bytes())
    }

    /// Collective. The history to go on with in this directory. `so_far` is that of the directory used until now.
    fn resume(&self, directory: &Path, now: &Moment, so_far: Option<History>) -> History {
        let (ranks, path) = (&self.host.ranks, directory.join(restart::FILE_NAME));
        let mut fresh = so_far.unwrap_or(History::new(*now));
        fresh.maps.values_mut().for_each(|progress| progress.next_frame = 0);
        if self.host.preview.is_some() {
            return fresh;
        }
        let stored = ranks.on_first(|| files::read(&path, LONGEST_RESTART_FILE)).and_then(|bytes| {
            let bytes = ranks.broadcast_bytes(bytes.flatten());
            ranks.together(|| bytes.map(|bytes| History::from_text(&String::from_utf8_lossy(&bytes))).transpose())
        });
        match stored {
            Ok(None) => {}
            Ok(Some(mut history)) if now.is_after(&history.began) => {
                history.inherit(now);
                for (name, progress) in &history.maps {
                    let ahead = progress.last_frame.filter(|last| last.date() > now.date());
                    let wait = ahead.map_or(String::new(), |last| {
                        format!(", once the run has passed the last one, at {:.6}", last.date())
                    });
                    ranks.say(&format!("{name}: going on with frame {}{wait}", progress.next_frame));
                }
                return history;
            }
            Ok(Some(history)) => {
                ranks.warn(&format!(
                    "{} is from an earlier run. Its frames stay, and new ones follow them.",
                    directory.display()
                ));
                for (name, Progress { next_frame, .. }) in history.maps {
                    fresh.maps.entry(name).or_default().next_frame = next_frame;
                }
            }
            Err(problem) => {
                let kept = ranks
                    .on_first(|| files::set_aside(&path))
                    .map_or_else(|problem| problem, Option::unwrap_or_default);
                ranks.warn(&format!(
                    "{}: {problem}; {kept}. Tracking starts anew, after the frames that are there.",
                    path.display()
                ));
            }
        }
        fresh
    }

    /// Collective. A frame that fails is not tried again, and its number goes to the next one.
    fn record_map(&mut self, index: usize, now: &Moment, neighbours: &mut Vec<Neighbours>) -> Outcome {
        let Self { host, in_force: Some((settings, history)), kernels, numbered, told, .. } = self else {
            return Ok(());
        };
        let (map, start) = (&settings.maps[index], Instant::now());
        let progress = history.maps.entry(map.name.clone()).or_default();
        if host.preview.is_some() {
            *progress = Progress::default();
        }
        (progress.last_frame, progress.is_inherited) = (Some(*now), false);
        let epoch = output::epoch(host, now);
        let when = epoch.caption(epoch.time);
        let made = guarded(|| {
            let frame = Frame { host, map, now, camera: aim(host, map, now, &mut progress.track)? };
            let aimed = start.elapsed().as_secs_f64();
            let (tolerance, has_sharp_rim) = (settings.tolerance, map.content.has_sharp_rim);
            let choice = KernelChoice { of_host: host.kernel, is_2d: host.is_2d, tolerance, has_sharp_rim };
            let place = kernels.iter().position(|known| known.choice == choice).unwrap_or(kernels.len());
            if place == kernels.len() {
                kernels.push(host.ranks.together(|| HostKernel::new(choice))?);
            }
            let fields = frame.fill(&kernels[place], neighbours)?;
            if fields.skipped > 0 {
                host.ranks.warn(&format!(
                    "{}: {} bad particles are left out, such as those with a NaN or a negative h",
                    map.name, fields.skipped
                ));
            }
            for caveat in caveats(&fields).map(|caveat| format!("{}: {caveat}", map.name)) {
                if told.insert(caveat.clone()) {
                    host.ranks.warn(&caveat);
                }
            }
            let filled = start.elapsed().as_secs_f64();
            let name = host.ranks.on_first(|| {
                if host.preview.is_none() && !numbered.contains(&map.name) {
                    progress.next_frame =
                        progress.next_frame.max(output::first_free_number(&settings.directory.path, map)?);
                    numbered.push(map.name.clone());
                }
                output::write_frame(&frame, &fields, settings, progress)
            })?;
            let total = start.elapsed().as_secs_f64();
            Ok(format!(
                "{} at {when}: {total:.3} s (aim {aimed:.3}, deposit {:.3}, files {:.3})",
                name.unwrap_or_default(),
                fields.deposit_seconds,
                total - filled
            ))
        });
        match made {
            Ok(line) => {
                let Track { orbited, .. } = &mut progress.track;
                *orbited = (*orbited + map.viewpoint.orbit) % 360.0;
                progress.next_frame += 1;
                host.ranks.say(&line);
                Ok(())
            }
            Err(problem) => {
                host.ranks.warn(&format!("{}: no frame at {when}: {problem}", map.name));
                Err(Failure::Failed)
            }
        }
    }
}

/// What a user should hear of once.
fn caveats(fields: &Fields) -> impl Iterator<Item = &'static str> {
    let is_empty = fields.values.iter().all(|value| *value == 0.0);
    let caveats = [
        (is_empty, "the map is empty. If it should not be, check its centre, width, depth, types and cuts"),
        (fields.has_estimated_gas, "the gas has no h here, so its size is estimated from its neighbours"),
        (fields.has_seams, "there are too many particles to share, so each rank finds neighbours among its own"),
    ];
    caveats.into_iter().filter_map(|(applies, caveat)| applies.then_some(caveat))
}
