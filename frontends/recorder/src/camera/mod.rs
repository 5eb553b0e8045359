//! Aims a map's camera: follows its centre and the spin of what is there, and keeps both from shaking.

mod clump;

use sphgrid::rotation_towards;

use self::clump::Clump;
use crate::cadence::Moment;
use crate::heaviest::heaviest;
use crate::host::Host;
use crate::settings::{Centre, Map, Orientation, Viewpoint};
use crate::survey::{centre_of_mass, motion, position_of};
use crate::vector::{Vector, add, cross, direction, length, scaled, turned};
use crate::{Result, fingerprint};

/// One frame's view, in the host's units.
#[derive(Clone, Copy)]
pub struct Camera {
    pub centre: Vector,
    /// The rows are the view's axes. The last points at the viewer.
    pub rotation: [Vector; 3],
    /// What v_los is measured against.
    pub velocity: Vector,
    pub width: f64,
    /// The map's lengths over the host's: the scale factor if the map is physical, and else 1.
    pub expansion: f64,
}

/// What a camera remembers between frames.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Track {
    /// The fingerprint of what is followed. If the settings change that, the track starts anew.
    pub target: u32,
    pub path: Option<Path>,
    /// The ID of the particle that was the heaviest when it was first followed.
    pub followed: Option<i128>,
    /// The spin's direction, and the last face-on view's upward axis.
    pub axes: Option<[Vector; 2]>,
    /// The degrees that the camera has orbited.
    pub orbited: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Path {
    pub date: f64,
    pub centre: Vector,
    /// For each unit of the date. It is known from the second frame on.
    pub drift: Option<Vector>,
    /// A followed clump's radius and mass.
    pub clump: Option<[f64; 2]>,
}

/// The default `follow_radius`, as a share of the width.
const FOLLOW_RADIUS: f64 = 0.1;
/// The gains of the alpha-beta filter. With beta = alpha^2 / (2 - alpha) it balances noise against lag, and the
/// shaking from frame to frame falls to a third.
const ALPHA: f64 = 0.4;
const BETA: f64 = 0.1;
/// The filter never leaves the target further than this share of the width from the centre.
const MOST_LAG: f64 = 0.01;
/// Nor does it smooth a change of the spin's direction beyond this, in radians. Noise is smaller.
const MOST_SPIN_LAG: f64 = 0.2;

impl Path {
    fn predicted(&self, date: f64) -> Vector {
        add(self.centre, scaled(self.drift.unwrap_or_default(), date - self.date))
    }

    /// The centre and drift once the target is seen `miss` from the prediction. Uniform motion is followed exactly.
    fn corrected(&self, date: f64, miss: Vector, most_lag: f64) -> (Vector, Option<Vector>) {
        let (predicted, interval) = (self.predicted(date), date - self.date);
        let (gain, drift_gain) = match self.drift {
            Some(_) if (1.0 - ALPHA) * length(miss) < most_lag => (ALPHA, BETA),
            // Too far off to be noise, so the drift has changed.
            Some(_) if most_lag > 0.0 => [1.0 - most_lag / length(miss); 2].into(),
            _ => (1.0, 1.0),
        };
        let drift = (interval > 0.0).then(|| add(self.drift.unwrap_or_default(), scaled(miss, drift_gain / interval)));
        (add(predicted, scaled(miss, gain)), drift)
    }
}

/// Collective. Moves the track on to this moment.
pub fn aim(host: &Host, map: &Map, now: &Moment, track: &mut Track) -> Result<Camera> {
    let viewpoint = &map.viewpoint;
    let expansion = now.scale_factor.filter(|_| map.shape.is_physical).unwrap_or(1.0);
    let width = map.shape.width(now.date()).map_or(host.box_size(), |width| width / expansion);
    let radius = viewpoint.follow_radius.map_or(FOLLOW_RADIUS * width, |radius| radius / expansion);

    let target = target(viewpoint);
    if track.target != target {
        *track = Track { target, orbited: track.orbited, ..Track::default() };
    }
    let centre = follow(host, map, now.date(), radius, width, track)?;

    let needs_spin = !matches!(viewpoint.orientation, Orientation::Fixed(_));
    let motion =
        if needs_spin || viewpoint.moves_along { motion(host, &viewpoint.follow_types, centre, radius)? } else { None };
    if needs_spin {
        match motion.as_ref().and_then(|motion| direction(motion.spin)) {
            Some(pole) => track.axes = Some(swung(track.axes, pole, viewpoint.is_steady)?),
            None => {
                host.ranks.warn(&format!("{}: nothing spins within follow_radius, so the view does not turn", map.name))
            }
        }
    }
    let mut velocity = [0.0; 3];
    if let Some(motion) = motion.filter(|_| viewpoint.moves_along) {
        let followed = host.particles(&viewpoint.follow_types[0])?;
        velocity = scaled(motion.velocity, followed.conversion("vx", &map.content.unit("vx", host)?)?);
    }
    Ok(Camera { centre, rotation: rotation(viewpoint, track), velocity, width, expansion })
}

fn target(viewpoint: &Viewpoint) -> u32 {
    let centre = match viewpoint.centre {
        Centre::Fixed(_) => "fixed".into(),
        Centre::Particle(id) => id.to_string(),
        Centre::OfMass => "centre-of-mass".into(),
        Centre::Densest => "densest".into(),
        Centre::Heaviest => "heaviest".into(),
    };
    fingerprint(&format!("{centre} {}", viewpoint.follow_types.join(" ")))
}

fn follow(host: &Host, map: &Map, date: f64, radius: f64, width: f64, track: &mut Track) -> Result<Vector> {
    let Track { path, followed, .. } = track;
    let (types, predicted) = (&map.viewpoint.follow_types, path.map(|path| path.predicted(date)));
    let mut clump = None;
    let seen = match map.viewpoint.centre {
        Centre::Fixed(centre) => return Ok(centre),
        Centre::Particle(id) => match position_of(host, id, None)? {
            None if path.is_none() => return Err(format!("no particle has the ID {id}")),
            seen => seen,
        },
        Centre::Heaviest => match followed.map_or(Ok(None), |id| position_of(host, id, Some(types)))? {
            None => heaviest(host, types, 1, |_| true)?.first().map(|body| {
                *followed = body.id;
                body.position
            }),
            seen => seen,
        },
        Centre::OfMass => centre_of_mass(host, types, predicted)?,
        Centre::Densest => {
            let known = predicted.zip(path.and_then(|path| path.clump));
            clump =
                clump::find(host, types, radius, known.map(|(centre, [radius, mass])| Clump { centre, radius, mass }))?;
            clump.map(|clump| clump.centre)
        }
    };
    let Some(seen) = seen else {
        host.ranks.warn(&format!("{}: there is nothing to follow, so the centre stays", map.name));
        return Ok(path.map_or(host.box_centre(), |path| path.centre));
    };
    let most_lag = if map.viewpoint.is_steady { MOST_LAG * width } else { 0.0 };
    let (centre, drift) =
        path.map_or((seen, None), |path| path.corrected(date, host.offset(path.predicted(date), seen), most_lag));
    let centre = host.wrap(centre);
    *path = Some(Path { date, centre, drift, clump: clump.map(|clump| [clump.radius, clump.mass]) });
    Ok(centre)
}

/// The axes after the spin is seen to point along `pole`. The upward axis turns no more than it must, so the picture
/// never rolls.
fn swung(axes: Option<[Vector; 2]>, mut pole: Vector, is_steady: bool) -> Result<[Vector; 2]> {
    let mut up = [0.0, 1.0, 0.0];
    if let Some([last_pole, last_up]) = axes {
        let back = add(last_pole, scaled(pole, -1.0));
        let lag = if is_steady { (1.0 - ALPHA).min(MOST_SPIN_LAG / length(back)) } else { 0.0 };
        (pole, up) = (add(pole, scaled(back, lag)), last_up);
    }
    let rows = rotation_towards(pole, up)
        .or(rotation_towards(pole, [0.0, 0.0, 1.0]))
        .or(rotation_towards(pole, [1.0, 0.0, 0.0]));
    rows.map(|[_, up, pole]| [pole, up]).map_err(|error| error.to_string())
}

fn rotation(viewpoint: &Viewpoint, track: &Track) -> [Vector; 3] {
    let [pole, up] = track.axes.unwrap_or([[0.0, 0.0, 1.0], [0.0, 1.0, 0.0]]);
    let right = cross(up, pole);
    // A tilt takes a face-on view towards the edge-on one, and raises the viewer in any other.
    let (rows, axis, tilt) = match viewpoint.orientation {
        Orientation::Fixed(rows) => (rows, rows[1], -viewpoint.tilt),
        Orientation::FaceOn => ([right, up, pole], pole, viewpoint.tilt),
        Orientation::EdgeOn => ([right, pole, scaled(up, -1.0)], pole, -viewpoint.tilt),
    };
    let orbited = if viewpoint.is_along_an_axis() { 0.0 } else { track.orbited };
    rows.map(|row| turned(turned(row, rows[0], tilt), axis, viewpoint.turn + orbited))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The camera's distance from a target that moves as `truth` and is seen with this `noise`, at dates 0, 1, 2...
    fn errors(truth: impl Fn(f64) -> f64, noise: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut path = Path { date: 0.0, centre: [truth(0.0), 0.0, 0.0], drift: None, clump: None };
        let step = |frame: usize| {
            let date = frame as f64;
            let miss = truth(date) + noise(frame) - path.predicted(date)[0];
            let (centre, drift) = path.corrected(date, [miss, 0.0, 0.0], 0.01);
            path = Path { date, centre, drift, clump: None };
            centre[0] - truth(date)
        };
        (1..60).map(step).collect()
    }

    #[test]
    fn the_filter_damps_shaking_and_hardly_lags() {
        assert!(errors(|date| 0.3 * date, |_| 0.0).iter().all(|error| error.abs() < 1e-12));
        // The filter's gain for noise that alternates is (2 alpha - beta) / (4 - 2 alpha - beta).
        let shaken = errors(|date| 0.3 * date, |frame| if frame % 2 == 0 { 1e-3 } else { -1e-3 });
        assert!((shaken[58].abs() / 1e-3 - 0.7 / 3.1).abs() < 1e-3, "{shaken:?}");
        assert!(errors(|date| 5.0 * date.sin(), |_| 0.0).iter().all(|error| error.abs() < 0.0101));
    }
}
