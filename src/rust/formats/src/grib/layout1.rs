//! Reads the grid description section of GRIB edition 1.
//!
//! The numbers that are passed to `section` are octets (bytes), counted from 1 as in the WMO's
//! tables. A *center* is the institution that made the message.

use super::grid::*;
use super::octets::Octets;
use super::parameters::NOAA;
use crate::error::{Error, Result};
use crate::limits::checked_shape;

/// Returns the grid that a `section` describes. The section is empty if the message has none.
pub fn read(section: Octets, center: u8) -> Result<Layout> {
    if section.0.is_empty() {
        return Err(unscorable("a grid that only its center's catalogue describes"));
    }
    let code = section.octet(6)?;
    let kind = match code {
        0 => "lon-lat",
        1 => "Mercator",
        3 => "Lambert conformal",
        4 => "Gaussian",
        5 => "polar stereographic",
        10 => "rotated lon-lat",
        14 => "rotated Gaussian",
        50 | 60 | 70 | 80 => return Err(unscorable("spherical harmonics")),
        90 => return Err(unscorable("a satellite's view")),
        _ => return Err(unscorable(&format!("a GRIB 1 grid of type {code}"))),
    };
    let angle = |first: usize| Ok::<_, Error>(section.signed(first, 3)? / 1e3);
    let point = |first: usize| Ok::<_, Error>([angle(first + 3)?, angle(first)?]);
    let earth = match section.octet(17)? & 64 {
        // NCEP flags the WMO's sphere, and computes its grids on another.
        0 if NOAA.contains(&center.into()) => "+R=6371200",
        0 => "+R=6367470",
        _ => "+a=6378160 +b=6356775",
    };
    // Edition 1 leaves the other flags reserved.
    let (first, scanning) = (point(11)?, Scanning(section.octet(28)? & 0b1110_0000));
    let planar = |steps: usize, crs: String| -> Result<Geometry> {
        let steps = [section.signed(steps, 3)?.abs(), section.signed(steps + 3, 3)?.abs()];
        Ok(Geometry::Planar { first, is_projected: false, steps, crs })
    };
    let geometry = match code {
        1 => planar(29, mercator_crs(angle(24)?, [first[0], angle(21)?], scanning, earth))?,
        3 => planar(21, conic_crs("lcc", [angle(29)?, angle(32)?], angle(18)?, earth))?,
        5 => planar(21, polar_crs(section.octet(27)? & 128 != 0, 60.0, angle(18)?, earth))?,
        _ => Geometry::Angular {
            first,
            last: point(18)?,
            increments: None,
            parallels: [4, 14].contains(&code).then_some(section.unsigned(26, 2)? as usize),
            crs: match code {
                10 | 14 => angular_crs(Some(point(33)?), section.hexadecimal_float(39)?)?,
                _ => angular_crs(None, 0.0)?,
            },
        },
    };
    if section.is_missing(7, 2)? {
        // The lengths of the rows follow any vertical coordinates.
        let first = usize::from(section.octet(5)?).max(1) + 4 * usize::from(section.octet(4)?);
        let lengths = section.list(first, 2, section.unsigned(9, 2)? as usize)?;
        return Layout::reduced(geometry, lengths, scanning);
    }
    let shape = checked_shape([section.unsigned(7, 2)?, section.unsigned(9, 2)?])?;
    Ok(Layout { kind, shape, scanning, geometry })
}
