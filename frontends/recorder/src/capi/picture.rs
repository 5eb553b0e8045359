//! Pictures that are drawn without a recorder.

use std::borrow::Cow;
use std::ffi::{c_char, c_int};

use super::calls::{path, read_struct, status, string};
use crate::files::Pending;
use crate::host::Log;
use crate::picture::{Colours, Picture, Scale, Style, sky};
use crate::redraw::redraw;
use crate::units::Unit;
use crate::{Failure, Result, listed, require};

#[repr(C)]
struct sphgrid_recorder_picture {
    size: usize,
    values: *const f64,
    weights: *const f64,
    cells: [usize; 2],
    width: f64,
    length_unit: *const c_char,
    label: *const c_char,
    caption: *const c_char,
    colours: *const c_char,
    range: [f64; 2],
    scale: u64,
    nside: usize,
}

fn style(given: &sphgrid_recorder_picture, colours: &str) -> Result<Style> {
    let found = Colours::ALL.iter().find(|known| known.0 == colours).map(|known| known.1);
    require!(
        found.is_some() || colours.is_empty(),
        "the colours `{colours}` are not one of: {}",
        listed(Colours::ALL.map(|known| known.0))
    );
    require!(given.scale <= 2, "`scale` must be 0, SPHGRID_RECORDER_LOG or SPHGRID_RECORDER_LINEAR");
    let scale = [None, Some(Scale::Log), Some(Scale::Linear)][given.scale as usize];
    let style = Style { range: Some(given.range).filter(|range| *range != [0.0; 2]), scale, colours: found };
    style.check().map(|()| style).map_err(|problem| format!("`range` {problem}"))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sphgrid_recorder_write_picture(
    file: *const c_char,
    picture: *const sphgrid_recorder_picture,
) -> c_int {
    // SAFETY: the header's promises.
    status(Log::STDERR, || unsafe {
        let (file, given) = (path(file).ok_or("a picture needs a path")?, read_struct(picture)?);
        require!(given.nside <= 1 << 20, "`nside` is at most 2^20");
        let cells = if given.nside > 0 { sky::cells(given.nside) } else { given.cells };
        require!(cells.iter().all(|cells| (1..=1 << 20).contains(cells)), "a picture has 1 to 2^20 cells each way");
        require!(
            !given.values.is_null() && given.values.is_aligned() && given.weights.is_aligned(),
            "a picture needs its `values`"
        );
        let flat = |values: *const f64| match given.nside {
            0 => Ok(Cow::Borrowed(std::slice::from_raw_parts(values, cells[0] * cells[1]))),
            nside => sky::mollweide(std::slice::from_raw_parts(values, 12 * nside * nside), nside).map(Cow::Owned),
        };
        let (values, weights) =
            (flat(given.values)?, (!given.weights.is_null()).then(|| flat(given.weights)).transpose()?);
        let [unit, label, caption, colours] =
            [given.length_unit, given.label, given.caption, given.colours].map(|text| string(text));
        let unit = Unit::of_host(&unit)?;
        let picture = Picture {
            cells,
            values: &values,
            weights: weights.as_deref(),
            style: style(&given, &colours)?,
            markers: &[],
            label,
            caption,
            width: if given.nside == 0 { given.width } else { 0.0 },
            length_unit: &unit,
            is_comoving: false,
        };
        let mut pending = Pending::default();
        let written = pending.write(&file, |sink| picture.write(&mut [None; 2], sink)).and_then(|()| pending.commit());
        Ok(written.map_err(|problem| {
            Log::STDERR.write(true, &problem);
            Failure::Failed
        }))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sphgrid_recorder_redraw(directory: *const c_char, settings: *const c_char) -> c_int {
    status(Log::STDERR, || {
        // SAFETY: both are null or C strings.
        let (directory, settings) = unsafe { (path(directory), path(settings)) };
        Ok(redraw(&directory.ok_or("redrawing needs a directory")?, settings.as_deref(), Log::STDERR))
    })
}
