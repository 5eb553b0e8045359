//! Draws a movie's pictures again from its FITS files, with one colour range over all the frames.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::document::{Table, Value, decode, read_document};
use crate::files::{self, Pending};
use crate::fits::{self, Stored};
use crate::host::Log;
use crate::image::Image;
use crate::look::{ENTRY_KEYS, Look};
use crate::output::split_name;
use crate::picture::{Range, Scale};
use crate::settings::{LONGEST_FILE, map_keys};
use crate::subject::Subject;
use crate::units::Unit;
use crate::{Failure, Outcome, Result, listed, require};

/// The frames of one sum or mean that can share a colour bar.
struct Movie {
    /// The last frame first.
    paths: Vec<PathBuf>,
    look: Look,
    unit: Unit,
    /// The time that is furthest from 0.
    latest: f64,
    /// What holds all the frames so far, on their usual scale and on a linear one.
    ranges: [Option<Range>; 2],
    has_negative_values: bool,
}

/// Without `settings`, each movie takes those of its last frame. A frame that fails does not stop the others.
pub fn redraw(directory: &Path, settings: Option<&Path>, log: Log) -> Outcome {
    let fail = |failure, problem: String| {
        log.write(true, &problem);
        failure
    };
    let about = |path: &Path, problem| format!("{}: {problem}", path.display());
    let bad_settings = |problem| fail(Failure::BadSettings, about(settings.unwrap_or(directory), problem));
    let given = settings.map(read_settings).transpose().map_err(bad_settings)?;

    // Every movie is looked through first, so that a slip in the settings changes no picture.
    let (mut movies, mut outcome) = (Vec::new(), Ok(()));
    for paths in frames(directory).map_err(|problem| fail(Failure::Failed, problem))? {
        let first = movies.len();
        for path in paths {
            match read_frame(&path) {
                Ok(Some(stored)) => {
                    // The settings may have changed what a map shows while the run went on.
                    let shares_a_bar = |movie: &Movie| stored.image.unit.over(&movie.unit).is_some();
                    if !movies[first..].last().is_some_and(shares_a_bar) {
                        let newest = given.as_deref().filter(|_| movies.len() == first);
                        movies.push(Movie::new(&stored, newest).map_err(bad_settings)?);
                    }
                    if let Some(Err(problem)) = movies.last_mut().map(|movie| movie.add(&path, stored.image)) {
                        outcome = Err(fail(Failure::Failed, about(&path, problem)));
                    }
                }
                Ok(None) => {}
                Err(problem) => outcome = Err(fail(Failure::Failed, about(&path, problem))),
            }
        }
    }
    if movies.is_empty() {
        return Err(fail(Failure::Failed, about(directory, "it has no FITS frames of the recorder".into())));
    }
    for movie in &mut movies {
        let (range, mut held) = (movie.fix_range(), [None; 2]);
        for path in movie.paths.iter().rev() {
            if let Err(problem) = movie.draw(path, &mut held) {
                outcome = Err(fail(Failure::Failed, about(path, problem)));
            }
        }
        if let Some(last) = movie.paths.first().map(|last| last.with_extension("png")) {
            log.write(false, &format!("{} frames up to {}{range}", movie.paths.len(), last.display()));
        }
    }
    outcome
}

fn read_settings(path: &Path) -> Result<Vec<u8>> {
    let bytes = files::read(path, LONGEST_FILE + 1)?.ok_or("it is not there")?;
    require!(bytes.len() <= LONGEST_FILE, "it is longer than {} kB", LONGEST_FILE >> 10);
    Ok(bytes)
}

/// The FITS files of each stem, the last frame first.
fn frames(directory: &Path) -> Result<Vec<Vec<PathBuf>>> {
    let mut stems: BTreeMap<String, BTreeMap<u32, PathBuf>> = BTreeMap::new();
    for name in files::list(directory)? {
        if let Some((stem, number)) = name.strip_suffix(".fits").and_then(split_name) {
            stems.entry(stem.into()).or_default().insert(number, directory.join(&name));
        }
    }
    Ok(stems.into_values().map(|paths| paths.into_values().rev().collect()).collect())
}

/// A mean of an earlier release has no weights of its own, but its map may have had them as a sum.
fn read_frame(path: &Path) -> Result<Option<Stored>> {
    let Some(mut stored) = fits::read(path)? else { return Ok(None) };
    let image = &mut stored.image;
    if let Some((weight, _)) = image.subject.denominator().filter(|_| image.weights.is_none()) {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let ending = name.rsplit('_').next().unwrap_or("");
        let sum = fits::read(&path.with_file_name(format!("{}_{weight}_{ending}", stored.map)))?;
        let weights = sum.map(|sum| sum.image.values).filter(|weights| weights.len() == image.values.len());
        let evenly = || image.values.iter().map(|value| f64::from(!value.is_nan())).collect();
        image.weights = Some(weights.unwrap_or_else(evenly).into());
    }
    Ok(Some(stored))
}

/// What these settings say of an image, if they mention it. What only the run could check is passed over.
fn look_in(settings: &[u8], Stored { image, map, .. }: &Stored) -> Result<Option<Look>> {
    read_document(&decode(settings)?, |file| {
        let maps = file.required("map", Value::table)?.entries();
        let Some((_, table)) = maps.iter().find(|(name, _)| name == map) else { return Ok(None) };
        let table = table.table()?;
        table.only(&map_keys())?;
        let entries = table.get(if image.subject.is_mean { "means" } else { "sums" });
        for entry in entries.map_or(Vec::new(), |list| list.items()) {
            if names(&entry, &image.subject)? {
                return Look::read(&entry, &image.unit).map(Some);
            }
        }
        Ok(None)
    })
}

/// Whether an entry of `sums` or `means` is of this subject.
fn names(entry: &Value<'_>, subject: &Subject) -> Result<bool> {
    let of_table = |table: Table<'_>| -> Result<(String, Option<String>)> {
        table.only(ENTRY_KEYS)?;
        Ok((table.required("of", Value::string)?.into(), table.optional("weight", Value::string)?.map(Into::into)))
    };
    let (quantity, weight) = if entry.is_table() { of_table(entry.table()?)? } else { (entry.string()?.into(), None) };
    let weight = weight.map(|weight| weight.trim().into()).or(subject.is_mean.then(|| "mass".into()));
    let named = Subject { quantity: quantity.trim().into(), weight, is_mean: subject.is_mean };
    Ok(named.name().eq_ignore_ascii_case(&subject.name()))
}

impl Movie {
    fn new(last: &Stored, settings: Option<&[u8]>) -> Result<Self> {
        let look = match settings.map(|settings| look_in(settings, last)).transpose()?.flatten() {
            Some(look) => look,
            None => look_in(&last.settings, last)?.unwrap_or_default(),
        };
        let unit = look.unit.clone().unwrap_or_else(|| last.image.unit.clone());
        Ok(Self { paths: Vec::new(), look, unit, latest: 0.0, ranges: [None; 2], has_negative_values: false })
    }

    fn flattened(&self, mut image: Image<'static>) -> Result<Image<'static>> {
        image.convert(&self.unit)?;
        image.flattened()
    }

    fn add(&mut self, path: &Path, image: Image<'static>) -> Result<()> {
        let image = self.flattened(image)?;
        let picture = image.picture(&self.look, 0.0);
        for (all, scale) in self.ranges.iter_mut().zip([picture.style.scale, Some(Scale::Linear)]) {
            match picture.own_range(scale) {
                Some(own) if own.scale == Scale::Linear && scale.is_none() => self.has_negative_values = true,
                Some(own) => *all = Some(all.map_or(own, |all| all.joined(own))),
                None => {}
            }
        }
        self.latest = self.latest.max(image.epoch.time.abs());
        self.paths.push(path.into());
        Ok(())
    }

    /// Gives the look the range of all the frames unless it has one, and says what that is.
    fn fix_range(&mut self) -> String {
        let style = &mut self.look.style;
        if let (None, Some(range)) = (style.range, self.ranges[usize::from(self.has_negative_values)]) {
            (style.range, style.scale) = (Some(range.ends), Some(range.scale));
        }
        let said = |ends: [f64; 2]| format!(", with range = [{}]", listed(ends.map(|end| format!("{end:.3e}"))));
        style.range.map_or(String::new(), said)
    }

    fn draw(&self, path: &Path, held: &mut [Option<Range>; 2]) -> Result<()> {
        let image = self.flattened(read_frame(path)?.ok_or("it has gone")?.image)?;
        let mut pending = Pending::default();
        pending.write(&path.with_extension("png"), |sink| image.picture(&self.look, self.latest).write(held, sink))?;
        pending.commit()
    }
}
