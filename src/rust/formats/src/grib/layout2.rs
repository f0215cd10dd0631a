//! Reads the grid definition section of GRIB edition 2.
//!
//! A *template* is the section's layout for one kind of grid. The numbers that are passed to
//! `section` are octets (bytes), counted from 1 as in the WMO's tables.

use super::grid::*;
use super::octets::Octets;
use crate::error::{Error, Result};
use crate::grid::axis::turn;
use crate::limits::{checked_points, checked_shape};

pub fn read(section: Octets) -> Result<Layout> {
    let template = section.unsigned(13, 2)?;
    let (kind, scanning_octet) = match template {
        0 => ("lon-lat", 72),
        1 => ("rotated lon-lat", 72),
        10 => ("Mercator", 60),
        12 => ("transverse Mercator", 60),
        20 => ("polar stereographic", 65),
        30 => ("Lambert conformal", 65),
        31 => ("Albers", 65),
        40 => ("Gaussian", 72),
        140 => ("Lambert azimuthal", 64),
        50..=53 => return Err(unscorable("spherical harmonics")),
        90 => return Err(unscorable("a satellite's view")),
        100 | 101 | 150 => {
            let (shape, geometry) =
                (checked_points(section.unsigned(7, 4)?)?, Geometry::Unstructured);
            return Ok(Layout { kind: "unstructured", shape, scanning: Scanning(0), geometry });
        }
        120 => return Err(unscorable("a radar's polar scan")),
        _ => return Err(unscorable(&format!("a GRIB 2 grid of template 3.{template}"))),
    };
    let scanning = Scanning(section.octet(scanning_octet)?);
    if scanning.0 & 0b1110 != 0 {
        return Err(unscorable("a staggered grid"));
    }
    let geometry = match template {
        0 | 1 | 40 => angular(section, template)?,
        _ => planar(section, template, scanning)?,
    };
    let rows = section.unsigned(35, 4)?;
    // Octet 11 is 0, unless the section ends in a list of row lengths with that many octets each.
    let layout = match usize::from(section.octet(11)?) {
        0 => {
            let shape = checked_shape([section.unsigned(31, 4)?, rows])?;
            Layout { kind, shape, scanning, geometry }
        }
        width => {
            let first = if template == 1 { 85 } else { 73 };
            Layout::reduced(geometry, section.list(first, width.min(4), rows as usize)?, scanning)?
        }
    };
    match (layout.shape[0] * layout.shape[1]) as u64 == section.unsigned(7, 4)? {
        true => Ok(layout),
        false => Err(Error::damaged("its grid's sides do not match its number of points")),
    }
}

/// Reads the geometry of a longitude-latitude, rotated or Gaussian grid.
fn angular(section: Octets, template: u64) -> Result<Geometry> {
    let given = |first: usize| -> Result<Option<f64>> {
        let is_given = !section.is_missing(first, 4)? && section.unsigned(first, 4)? != 0;
        Ok(is_given.then_some(section.number(first, 4)?))
    };
    let per_degree = given(39)?.zip(given(43)?).map_or(1e6, |(angle, parts)| parts / angle);
    let point = |first: usize| -> Result<[f64; 2]> {
        Ok([section.signed(first + 4, 4)? / per_degree, section.signed(first, 4)? / per_degree])
    };
    Ok(Geometry::Angular {
        first: point(47)?,
        last: point(56)?,
        increments: given(64)?.zip(given(68)?).map(|(x, y)| [x / per_degree, y / per_degree]),
        parallels: (template == 40).then_some(section.unsigned(68, 4)? as usize),
        crs: match template {
            1 => angular_crs(Some(point(73)?), section.float(81)?)?,
            _ => angular_crs(None, 0.0)?,
        },
    })
}

/// Reads the geometry of a grid on a map projection.
fn planar(section: Octets, template: u64, scanning: Scanning) -> Result<Geometry> {
    let angle = |first: usize| Ok::<_, Error>(section.signed(first, 4)? / 1e6);
    let lengths = |first: usize, per_metre: f64| -> Result<[f64; 2]> {
        Ok([section.signed(first, 4)? / per_metre, section.signed(first + 4, 4)? / per_metre])
    };
    let (earth, first) = (earth(section)?, [angle(43)?, angle(39)?]);
    let (steps_octet, crs) = match template {
        10 => (65, mercator_crs(angle(48)?, [first[0], angle(56)?], scanning, &earth)),
        12 => {
            let ([east, north], scale) = (lengths(52, 100.0)?, section.float(48)? as f32);
            let origin = format!("+lat_0={} +lon_0={}", first[1], turn(first[0]));
            return Ok(Geometry::Planar {
                first: lengths(69, 100.0)?,
                is_projected: true,
                steps: lengths(61, 100.0)?.map(f64::abs),
                crs: format!("+proj=tmerc {origin} +k={scale} +x_0={east} +y_0={north} {earth}"),
            });
        }
        20 => (56, polar_crs(section.octet(64)? & 128 != 0, angle(48)?, angle(52)?, &earth)),
        30 => (56, conic_crs("lcc", [angle(66)?, angle(70)?], angle(52)?, &earth)),
        31 => (56, conic_crs("aea", [angle(66)?, angle(70)?], angle(52)?, &earth)),
        _ => (56, format!("+proj=laea +lat_0={} +lon_0={} {earth}", angle(47)?, turn(angle(51)?))),
    };
    let steps = lengths(steps_octet, 1000.0)?.map(f64::abs);
    Ok(Geometry::Planar { first, is_projected: false, steps, crs })
}

/// Returns the figure of the Earth as PROJ parameters, by code table 3.2.
fn earth(section: Octets) -> Result<String> {
    // Producers mix up kilometres and metres, and the size tells which.
    let length = |first: usize| -> Result<f64> {
        let length = section.scaled(first)?.filter(|length| *length > 0.0);
        let length = length.ok_or_else(|| Error::damaged("it lacks the size of its Earth"))?;
        Ok(if length < 1e4 { 1e3 * length } else { length })
    };
    Ok(match section.octet(15)? {
        0 => "+R=6367470".into(),
        1 => format!("+R={}", length(16)?),
        2 => "+a=6378160 +b=6356775".into(),
        3 | 7 => format!("+a={} +b={}", length(21)?, length(26)?),
        4 => "+ellps=GRS80".into(),
        5 | 10 => "+ellps=WGS84".into(),
        8 => "+R=6371200".into(),
        9 => "+ellps=airy".into(),
        _ => "+R=6371229".into(),
    })
}
