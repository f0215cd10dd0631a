//! Describes a GRIB grid in the same way for either edition, and computes where its cells lie.
//!
//! - Shapes and positions are `[x, y]`, and a `crs` is a PROJ string. `earth` is the part of such a
//!   string that gives the figure of the Earth.
//! - The *scanning mode* is the order in which the cells are stored.
//! - A *Gaussian* grid has its rows at the zeros of a Legendre polynomial. Its `parallels` are the
//!   number of rows from a pole to the equator.
//! - A *reduced* grid has rows of different lengths, and is returned as a list of points.

use crate::error::{Error, Result};
use crate::grid::{axis, rotated_pole, Grid, Projection, LON_LAT};
use crate::limits::{checked_points, ensure_room};

/// The most rows from pole to equator in a Gaussian grid. Finding their latitudes takes the square
/// of their number in steps.
const MOST_PARALLELS: usize = 8000;

/// A grid as a message's header describes it. `kind` names it for the user.
pub struct Layout {
    pub kind: &'static str,
    pub shape: [usize; 2],
    pub scanning: Scanning,
    pub geometry: Geometry,
}

/// The flags of the scanning mode.
#[derive(Clone, Copy)]
pub struct Scanning(pub u8);

/// The parameters that place a grid's cells. A point is a longitude and a latitude in degrees.
pub enum Geometry {
    /// A grid of longitudes and latitudes from the `first` point to the `last`. Only a Gaussian
    /// grid has `parallels`.
    Angular {
        first: [f64; 2],
        last: [f64; 2],
        increments: Option<[f64; 2]>,
        parallels: Option<usize>,
        crs: String,
    },
    /// A grid on a projection, with `steps` in metres. If `is_projected` is set, the `first` point
    /// is in the projection's coordinates already.
    Planar { first: [f64; 2], is_projected: bool, steps: [f64; 2], crs: String },
    /// A grid of longitudes and latitudes whose rows have different `lengths`.
    Reduced {
        first: [f64; 2],
        last: [f64; 2],
        parallels: Option<usize>,
        lengths: Vec<usize>,
        crs: String,
    },
    /// A list of points whose longitudes and latitudes are in another file.
    Unstructured,
}

impl Scanning {
    /// Returns 1 or -1 for each of x and y, as the coordinate rises or falls along the scan.
    fn directions(self) -> [f64; 2] {
        [if self.0 & 128 == 0 { 1.0 } else { -1.0 }, if self.0 & 64 == 0 { -1.0 } else { 1.0 }]
    }

    pub fn is_by_column(self) -> bool {
        self.0 & 32 != 0
    }

    /// Returns whether every other line is scanned backwards.
    pub fn alternates(self) -> bool {
        self.0 & 16 != 0
    }
}

/// Returns the error for a message that holds a `kind` of grid which is not read.
pub fn unscorable(kind: &str) -> Error {
    Error::foreign(format_args!("holds {kind}"))
}

/// Returns the PROJ string of a longitude-latitude grid. A rotated grid has its south pole at
/// `pole`, and is refused if it also has a `spin` about that pole.
pub fn angular_crs(pole: Option<[f64; 2]>, spin: f64) -> Result<String> {
    match pole {
        // ecCodes and the WMO's manual apply the spin in different ways.
        Some(_) if spin != 0.0 => Err(Error("has a grid that is turned about its own pole".into())),
        Some([longitude, latitude]) => Ok(rotated_pole([longitude - 180.0, -latitude], 0.0)),
        None => Ok(LON_LAT.to_owned()),
    }
}

/// Returns the PROJ string of the conic projection `name`, whose cone cuts the Earth at two
/// latitudes, `parallels`.
pub fn conic_crs(name: &str, parallels: [f64; 2], meridian: f64, earth: &str) -> String {
    let ([first, second], meridian) = (parallels, axis::turn(meridian));
    format!("+proj={name} +lat_1={first} +lat_2={second} +lat_0={first} +lon_0={meridian} {earth}")
}

/// Returns the PROJ string of a polar stereographic projection.
pub fn polar_crs(is_southern: bool, true_latitude: f64, meridian: f64, earth: &str) -> String {
    let side = if is_southern || true_latitude < 0.0 { -1.0 } else { 1.0 };
    let [pole, parallel] = [90.0 * side, true_latitude.abs() * side];
    format!("+proj=stere +lat_0={pole} +lat_ts={parallel} +lon_0={} {earth}", axis::turn(meridian))
}

/// Returns the PROJ string of a Mercator grid between two longitudes, `ends`. The projection is
/// centered on the grid, so that the grid may cross the date line.
pub fn mercator_crs(true_latitude: f64, ends: [f64; 2], scanning: Scanning, earth: &str) -> String {
    let meridian = axis::turn(ends[0] + longitude_span(ends, scanning) / 2.0);
    format!("+proj=merc +lat_ts={true_latitude} +lon_0={meridian} {earth}")
}

/// Returns the signed degrees from the first longitude to the last, in the direction of the scan.
/// Equal longitudes are a whole turn apart.
fn longitude_span([first, last]: [f64; 2], scanning: Scanning) -> f64 {
    let direction = scanning.directions()[0];
    let span = (direction * (last - first)).rem_euclid(360.0);
    direction * if span == 0.0 { 360.0 } else { span }
}

impl Layout {
    /// Returns a grid whose rows have these `lengths`, and that is otherwise as `regular` describes
    /// it.
    pub fn reduced(regular: Geometry, lengths: Vec<usize>, scanning: Scanning) -> Result<Self> {
        let Geometry::Angular { first, last, parallels, crs, .. } = regular else {
            return Err(unscorable("a reduced grid on a projection"));
        };
        if scanning.0 & !64 != 0 || lengths.is_empty() {
            return Err(unscorable("a reduced grid that is not stored from west to east"));
        }
        let (mut count, longest) = (0, lengths.iter().copied().fold(0, usize::max));
        for &length in &lengths {
            count += reduced_row([first[0], last[0]], length, longest, parallels).1 as u64;
        }
        let kind = if parallels.is_some() { "reduced Gaussian" } else { "reduced lon-lat" };
        let geometry = Geometry::Reduced { first, last, parallels, lengths, crs };
        Ok(Self { kind, shape: checked_points(count)?, scanning, geometry })
    }

    pub fn is_points(&self) -> bool {
        matches!(self.geometry, Geometry::Reduced { .. } | Geometry::Unstructured)
    }

    /// Returns the corner that is opposite the `first` point. That is the `last` point, unless a
    /// scan that doubles back ends on the side where it began.
    fn far_corner(
        &self,
        first: [f64; 2],
        mut last: [f64; 2],
        increments: Option<[f64; 2]>,
    ) -> Result<[f64; 2]> {
        let along = usize::from(self.scanning.is_by_column());
        if self.scanning.alternates() && first[along] == last[along] && self.shape[along] > 1 {
            let steps = increments.ok_or_else(|| Error::damaged("its grid has no width"))?;
            let step = steps[along] * self.scanning.directions()[along];
            last[along] += step * (self.shape[along] - 1) as f64;
        }
        Ok(last)
    }

    /// Computes where the cells lie, in the order in which they are stored.
    pub fn grid(&self) -> Result<Grid> {
        let [columns, rows] = self.shape;
        match &self.geometry {
            Geometry::Angular { first, last, increments, parallels, crs } => {
                let last = self.far_corner(*first, *last, *increments)?;
                // The increments are rounded, and their error would add up along a row.
                let span = longitude_span([first[0], last[0]], self.scanning);
                let span = if columns == 1 { 0.0 } else { span };
                let west = if first[0].min(first[0] + span) >= 180.0 || first[0] + span > 360.5 {
                    first[0] - 360.0
                } else {
                    first[0]
                };
                let y = latitudes(*parallels, [first[1], last[1]], rows)?;
                Grid::on_axes([axis::spanning(west, west + span, columns), y], crs)
            }
            Geometry::Planar { first, is_projected, steps, crs } => {
                let origin = match is_projected {
                    true => Some(*first),
                    false => Projection::new(crs)?.project(*first),
                };
                let origin =
                    origin.ok_or_else(|| Error::damaged("its first point is off the map"))?;
                let directions = self.scanning.directions();
                let axes = [0, 1]
                    .map(|i| axis::regular(origin[i], steps[i] * directions[i], self.shape[i]));
                Grid::on_axes(axes, crs)
            }
            Geometry::Reduced { first, last, parallels, lengths, crs } => {
                let latitudes = latitudes(*parallels, [first[1], last[1]], lengths.len())?;
                let projection = Projection::new(crs)?;
                ensure_room(16 * columns)?;
                let mut points = Vec::with_capacity(columns);
                let longest = lengths.iter().copied().fold(0, usize::max);
                for (&length, latitude) in lengths.iter().zip(latitudes) {
                    let ([west, step], count) =
                        reduced_row([first[0], last[0]], length, longest, *parallels);
                    let row = (0..count).map(|index| [west + step * index as f64, latitude]);
                    points.extend(row.filter_map(|point| projection.unproject(point)));
                }
                Grid::of_points(points)
            }
            Geometry::Unstructured => Ok(Grid::Unplaced(columns)),
        }
    }
}

/// Returns the first longitude and the step of a reduced grid's row, and its count of points.
///
/// `length` is the row's stated length, and `longest` is the greatest in the grid. A Gaussian row's
/// length is that of its whole parallel, of which the grid has the part between the longitudes
/// `ends`. Other rows stretch from end to end, unless they go round the globe.
fn reduced_row(
    ends: [f64; 2],
    length: usize,
    longest: usize,
    parallels: Option<usize>,
) -> ([f64; 2], usize) {
    // Edition 1 keeps thousandths of a degree.
    const ROUNDING: f64 = 1e-3;
    let span = longitude_span(ends, Scanning(0));
    let step = 360.0 / length.max(1) as f64;
    if length == 0 || span + 360.0 / longest as f64 > 360.0 - 2.0 * ROUNDING {
        return ([ends[0], step], length);
    }
    if parallels.is_none() {
        return ([ends[0], span / (length.max(2) - 1) as f64], length);
    }
    let first = ((ends[0] - ROUNDING) / step).ceil();
    let last = ((ends[0] + span + ROUNDING) / step).floor();
    ([first * step, step], ((last - first + 1.0) as usize).min(length))
}

/// Returns the latitudes of `count` rows between the `ends`: Gaussian ones, or else evenly spaced.
fn latitudes(parallels: Option<usize>, ends: [f64; 2], count: usize) -> Result<Vec<f64>> {
    match parallels {
        Some(parallels) => gaussian_latitudes(parallels, ends, count),
        None => Ok(axis::spanning(ends[0], ends[1], count)),
    }
}

/// Returns the latitudes of `count` zeros of a Legendre polynomial, from the zero at `ends[0]`
/// towards `ends[1]`.
fn gaussian_latitudes(parallels: usize, ends: [f64; 2], count: usize) -> Result<Vec<f64>> {
    let degree = 2 * parallels;
    // Counted from the north, zero `i` lies about `(i + 0.75) / (degree + 0.5)` of the way from
    // pole to pole. That identifies the northernmost row, and starts Newton's method for each row.
    let first = ((90.0 - ends[0].max(ends[1])) / 180.0 * (degree as f64 + 0.5) - 0.75).round();
    if parallels > MOST_PARALLELS || first as usize + count > degree {
        return Err(Error::damaged("its Gaussian grid has impossible latitudes"));
    }
    let zero = |index: usize| {
        let n = degree as f64;
        let mut x = (std::f64::consts::PI * (index as f64 + 0.75) / (n + 0.5)).cos();
        for _newton_step in 0..4 {
            // The recurrence gives the polynomials of this degree and of the one below, at `x`.
            let (value, below) = (2..=degree).fold((x, 1.0), |(value, below), k| {
                (((2 * k - 1) as f64 * x * value - (k - 1) as f64 * below) / k as f64, value)
            });
            x -= value * (x * x - 1.0) / (n * (x * value - below));
        }
        x.asin().to_degrees()
    };
    let mut latitudes: Vec<_> = (first as usize..first as usize + count).map(zero).collect();
    if ends[0] < ends[1] {
        latitudes.reverse();
    }
    Ok(latitudes)
}
