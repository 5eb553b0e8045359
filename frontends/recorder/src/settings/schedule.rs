//! When a map is made.

use crate::cadence::{Cadence, Every};
use crate::document::{Table, Value};
use crate::host::Host;
use crate::{Result, listed};

pub const KEYS: &[&str] = &["every", "start", "stop"];

/// A time, or in a cosmological run a scale factor or `{ redshift = Z }`.
pub fn read_date(value: &Value<'_>, host: &Host) -> Result<f64> {
    if !host.is_cosmological {
        return value.in_unit(&host.time_unit).number();
    }
    if !value.is_table() {
        return value.without_unit().number_if("a scale factor or { redshift = Z }", f64::is_finite);
    }
    value.table()?.only(&["redshift"])?;
    let redshift = value.table()?.required("redshift", |z| z.number_if("above -1", |z| z > -1.0 && z.is_finite()))?;
    Ok(1.0 / (1.0 + redshift))
}

pub fn read_cadence(table: &Table<'_>, host: &Host) -> Result<Cadence> {
    let every = table.or("every", Every::Snapshot, |value| read_every(value, host))?;
    let start = table.or("start", f64::NEG_INFINITY, |date| read_date(date, host))?;
    let stop = table.or("stop", f64::INFINITY, |date| match date.number_if("", |stop| stop == f64::INFINITY) {
        Ok(never) => Ok(never),
        Err(_) => read_date(date, host),
    })?;
    if stop < start {
        return Err(table.error("stop", "must not be before `start`"));
    }
    Ok(Cadence { every, start, stop })
}

fn read_every(value: &Value<'_>, host: &Host) -> Result<Every> {
    let clocks =
        &["time", "steps", "scale_factor", "expansion", "redshift"][..if host.is_cosmological { 5 } else { 2 }];
    let wrong =
        || value.expected(format!("\"snapshot\" or {{ KEY = interval }}, with one of the keys: {}", listed(clocks)));
    if value.as_measure().is_some() {
        return value.in_unit(&host.time_unit).positive().map(Every::Time);
    }
    if !value.is_table() {
        return value.choice(&[("snapshot", Every::Snapshot)]).map_err(|_| wrong());
    }
    value.table()?.only(clocks)?;
    match &value.table()?.entries()[..] {
        [("time", interval)] => interval.in_unit(&host.time_unit).positive().map(Every::Time),
        [("scale_factor", interval)] => interval.positive().map(Every::ScaleFactor),
        [("redshift", interval)] => interval.positive().map(Every::Redshift),
        [("expansion", ratio)] => {
            ratio.number_if("a ratio above 1", |ratio| ratio > 1.0 && ratio.is_finite()).map(Every::Expansion)
        }
        [("steps", steps)] => Ok(Every::Steps(steps.integer(1..=i64::MAX.into())? as i64)),
        _ => Err(wrong()),
    }
}
