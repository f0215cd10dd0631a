//! Converts between a grid's coordinates and the globe. A `crs` is a PROJ string.

use super::description::LON_LAT;
use crate::error::{Error, Result};
use proj4rs::adaptors::transform_xy;
use proj4rs::Proj;

/// A conversion between a grid's coordinates and longitude and latitude in degrees.
///
/// ```
/// use smoothier_formats::grid::Projection;
///
/// let mercator = Projection::new("+proj=merc +R=1").unwrap();
/// let [x, _] = mercator.project([180.0, 0.0]).unwrap();
/// assert!((x.abs() - std::f64::consts::PI).abs() < 1e-9);
/// ```
pub enum Projection {
    LonLat,
    /// Longitude and latitude about a rotated pole, which proj4rs lacks. The fields are PROJ's
    /// `o_lat_p`, `o_lon_p` and `lon_0`.
    Rotated {
        pole_latitude: f64,
        spin: f64,
        meridian: f64,
    },
    /// A projection onto a plane, as two systems of proj4rs: the plane's, and then the globe's.
    Planar(Box<[Proj; 2]>),
}

/// Returns the PROJ string of a grid whose north pole lies at `[longitude, latitude]`. `spin` is
/// the longitude of the true north pole on that grid.
pub(crate) fn rotated_pole([longitude, latitude]: [f64; 2], spin: f64) -> String {
    let meridian = super::axis::turn(longitude + 180.0);
    format!("+proj=ob_tran +o_proj=longlat +o_lat_p={latitude} +o_lon_p={spin} +lon_0={meridian}")
}

impl Projection {
    pub fn new(crs: &str) -> Result<Self> {
        let parameter = |name: &str| {
            let value = crs.split_whitespace().find_map(|word| word.strip_prefix(name));
            value.and_then(|value| value.parse().ok()).unwrap_or(0.0)
        };
        if crs == LON_LAT {
            return Ok(Self::LonLat);
        }
        if crs.contains("+proj=ob_tran") {
            let [pole_latitude, spin, meridian] =
                ["+o_lat_p=", "+o_lon_p=", "+lon_0="].map(parameter);
            return Ok(Self::Rotated { pole_latitude, spin, meridian });
        }
        let parse = |text| {
            Proj::from_proj_string(text).map_err(|error| {
                Error(format!("has a projection that is not known here, \"{crs}\" ({error})"))
            })
        };
        Ok(Self::Planar(Box::new([parse(crs)?, parse(LON_LAT)?])))
    }

    /// Returns the grid's coordinates at a longitude and a latitude, if the projection covers them.
    pub fn project(&self, [longitude, latitude]: [f64; 2]) -> Option<[f64; 2]> {
        match self {
            Self::LonLat => Some([longitude, latitude]),
            Self::Rotated { pole_latitude, spin, meridian } => {
                let [x, y] = tilted([longitude - meridian, latitude], pole_latitude - 90.0);
                Some([x + spin, y])
            }
            Self::Planar(systems) => {
                let [plane, globe] = &**systems;
                let longitude = super::axis::turn(longitude).to_radians();
                transform_xy(globe, plane, longitude, latitude.to_radians()).ok().map(Into::into)
            }
        }
    }

    /// Returns the longitude and the latitude at the grid's coordinates, if they are on the globe.
    pub fn unproject(&self, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
        match self {
            Self::LonLat => Some([x, y]),
            Self::Rotated { pole_latitude, spin, meridian } => {
                let [longitude, latitude] = tilted([x - spin, y], 90.0 - pole_latitude);
                Some([longitude + meridian, latitude])
            }
            Self::Planar(systems) => {
                let [plane, globe] = &**systems;
                let (longitude, latitude) = transform_xy(plane, globe, x, y).ok()?;
                Some([longitude.to_degrees(), latitude.to_degrees()])
            }
        }
    }
}

/// Returns where a `point` goes when the sphere is turned so that 0, 0 moves north by `degrees`.
fn tilted(point: [f64; 2], degrees: f64) -> [f64; 2] {
    let [(sin_lon, cos_lon), (sin_lat, cos_lat), (sine, cosine)] =
        [point[0], point[1], degrees].map(|angle| angle.to_radians().sin_cos());
    let [x, y, z] = [
        cos_lat * cos_lon * cosine - sin_lat * sine,
        cos_lat * sin_lon,
        cos_lat * cos_lon * sine + sin_lat * cosine,
    ];
    [y.atan2(x).to_degrees(), z.atan2(x.hypot(y)).to_degrees()]
}
