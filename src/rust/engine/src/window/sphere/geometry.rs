//! Which cells of a regular lon-lat grid lie within a distance of one another.
//!
//! Angles are in radians, and a distance is an angle at the sphere's center.
//!
//! - Each column is a *parallel*, or circle of latitude, and each row is a meridian. The *lattice*
//!   is the grid's spacing, continued beyond its edges over the whole sphere.
//! - A *cap* is the window around a cell, and its *profile* gives the weight at each distance. A
//!   cap is *flat* if it is a box or a disk.
//! - An *arc* is the part of a cap on one parallel. An *offset* is a difference of rows.
//! - The *date line* is where the last row would meet the first, whatever its longitude.
//! - The *haversine* of an angle is `sin(angle / 2)^2`. For two cells at the latitudes `a` and `b`,
//!   `hav(distance) = hav(b - a) + cos(a) cos(b) hav(difference in longitude)`. The last haversine
//!   is called the *turn*.

use crate::shape::Shape;
use crate::window::segment::Segment;
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, PI, TAU};
use std::ops::Range;

/// The share by which a cell's center may lie beyond a window's edge, and be taken to miss it only
/// by rounding.
const EDGE_SLACK: f64 = 1e-9;

/// A grid whose columns are parallels, from north to south. Angles are in radians.
#[derive(Clone, Copy, Debug)]
pub struct Lattice {
    /// The latitude of the first column.
    pub north: f64,
    /// The longitude from one row to the next, and the latitude from one column to the next.
    pub steps: [f64; 2],
}

/// The weight of a cell by its place in a window, before it is multiplied by the cell's area.
/// Distances are angles at the sphere's center.
#[derive(Clone, Copy, Debug)]
pub enum Profile {
    /// Equal weights, within these full widths along each parallel and along the meridian.
    Box([f64; 2]),
    /// Equal weights within this radius.
    Disk(f64),
    /// The weight `1 - (distance / radius)^2` within this radius.
    Epanechnikov(f64),
    /// The square of the Epanechnikov profile.
    Biweight(f64),
    /// A Gaussian that is 1 at the center, and is cut off at `radius`.
    Gaussian { sigma: f64, radius: f64 },
}

/// A window on the sphere. It wraps, and crosses a pole, wherever the grid has cells to reach.
#[derive(Clone, Copy, Debug)]
pub struct Cap {
    pub lattice: Lattice,
    pub profile: Profile,
}

/// A column of the lattice, which may lie beyond the grid.
#[derive(Clone, Copy)]
struct Parallel {
    column: isize,
    latitude: f64,
    cosine: f64,
    area: f64,
}

/// The part of a window on one parallel.
#[derive(Clone)]
pub(crate) struct Arc {
    pub column: isize,
    /// The relative area of each cell on the parallel.
    pub area: f64,
    /// The offsets of the arc's rows from the window's center, on a lattice that goes all the way
    /// round.
    pub rows: Range<isize>,
    /// The least offset at which a row is in the window again, because it is near across the date
    /// line.
    pub far: isize,
}

pub(super) fn haversine(angle: f64) -> f64 {
    (angle / 2.0).sin().powi(2)
}

impl Profile {
    /// Returns the weight at a `distance` within the window.
    pub(super) fn weight(self, distance: f64) -> f64 {
        match self {
            Self::Box(_) | Self::Disk(_) => 1.0,
            Self::Epanechnikov(radius) => 1.0 - (distance / radius).powi(2),
            Self::Biweight(radius) => (1.0 - (distance / radius).powi(2)).powi(2),
            Self::Gaussian { sigma, .. } => (-(distance / sigma).powi(2) / 2.0).exp(),
        }
    }
}

impl Lattice {
    pub(super) fn latitude(&self, column: isize) -> f64 {
        self.north - column as f64 * self.steps[1]
    }

    /// Returns a number in proportion to the area of a cell in `column`. A cell ends at the pole.
    pub(crate) fn area(&self, column: isize) -> f64 {
        let edge = |side: f64| {
            (self.latitude(column) + side * self.steps[1]).clamp(-FRAC_PI_2, FRAC_PI_2).sin()
        };
        edge(0.5) - edge(-0.5)
    }

    /// Returns the area of a cell in each of the first `columns`, scaled to a mean of 1.
    pub fn areas(&self, columns: usize) -> Vec<f64> {
        let areas: Vec<_> = (0..columns as isize).map(|column| self.area(column)).collect();
        let mean = areas.iter().sum::<f64>() / columns as f64;
        areas.into_iter().map(|area| area / mean).collect()
    }

    fn parallels(&self, columns: Range<isize>) -> Vec<Parallel> {
        let parallel = |column: isize| {
            let latitude = self.latitude(column);
            Parallel { column, latitude, cosine: latitude.cos().abs(), area: self.area(column) }
        };
        columns.map(parallel).collect()
    }

    /// Returns the number of rows that would go round the sphere, which need not be whole.
    fn period(&self) -> f64 {
        TAU / self.steps[0]
    }

    /// Returns whether this many `rows` leave less than a whole cell open at the date line.
    pub(super) fn closes(&self, rows: usize) -> bool {
        (rows + 1) as f64 > self.period()
    }

    /// Returns the haversine of the longitude between rows that are `offset` apart, and the
    /// haversine of its supplement. The second serves for distances to the antipode.
    pub(crate) fn turn(&self, offset: isize) -> [f64; 2] {
        let angle = offset as f64 * self.steps[0];
        [haversine(angle), haversine(PI - angle)]
    }

    /// Returns whether this many `rows` go round the sphere exactly once.
    pub(crate) fn is_round(&self, rows: usize) -> bool {
        (self.period() - rows as f64).abs() < 1e-6
    }
}

impl Cap {
    /// Returns the flat window of the cells whose profile is more than this `share` of the
    /// center's.
    pub(crate) fn within(&self, share: f64) -> Self {
        let profile = match self.profile {
            Profile::Epanechnikov(radius) => Profile::Disk(radius * (1.0 - share).sqrt()),
            Profile::Biweight(radius) => Profile::Disk(radius * (1.0 - share.sqrt()).sqrt()),
            Profile::Gaussian { sigma, radius } => {
                Profile::Disk(radius.min(sigma * (-2.0 * share.ln()).sqrt()))
            }
            flat => flat,
        };
        Self { profile, ..*self }
    }

    /// Returns the window whose profile is the square of this window's.
    pub(crate) fn squared(&self) -> Self {
        let profile = match self.profile {
            Profile::Epanechnikov(radius) => Profile::Biweight(radius),
            Profile::Biweight(_) => unreachable!("no window is squared twice"),
            Profile::Gaussian { sigma, radius } => {
                Profile::Gaussian { sigma: sigma * FRAC_1_SQRT_2, radius }
            }
            flat => flat,
        };
        Self { profile, ..*self }
    }

    /// Returns whether the window is a box. A box's arc on a parallel is the same in every window
    /// that holds that parallel.
    pub(crate) fn is_box(&self) -> bool {
        matches!(self.profile, Profile::Box(_))
    }

    /// Returns whether the window's cells differ in weight by their area alone.
    pub(crate) fn is_flat(&self) -> bool {
        matches!(self.profile, Profile::Box(_) | Profile::Disk(_))
    }

    /// Returns `(along, cosines)`, the parts of the haversine formula that depend on the latitudes
    /// of a cell of `column` and of an `arc`.
    ///
    /// With a `turn` from [`Lattice::turn`], `along[0] + cosines * turn[0]` is the haversine of the
    /// distance between two cells. `along[1] + cosines * turn[1]` is the haversine of the distance
    /// from one cell to the antipode of the other.
    pub(super) fn haversines(&self, column: usize, arc: &Arc) -> ([f64; 2], f64) {
        let [from, to] = [column as isize, arc.column].map(|column| self.lattice.latitude(column));
        ([haversine(to - from), haversine(to + from)], (from.cos() * to.cos()).abs())
    }

    /// Returns the function that takes a [`Lattice::turn`] to the weight, area included, that a
    /// cell of `column` gives to the cell of an `arc` at that turn.
    pub(crate) fn taper(&self, column: usize, arc: &Arc) -> impl Fn([f64; 2]) -> f64 {
        let ((along, cosines), area, profile) =
            (self.haversines(column, arc), arc.area, self.profile);
        move |turn: [f64; 2]| {
            // Near the antipode, only the haversine of the distance to it has kept its digits.
            let [near, far] = [0, 1].map(|side| along[side] + cosines * turn[side]);
            let distance =
                if near < far { 2.0 * near.sqrt().asin() } else { PI - 2.0 * far.sqrt().asin() };
            area * profile.weight(distance).max(0.0)
        }
    }

    /// Returns a bound on the offset from the center to any cell of a round window, on a grid of
    /// `rows` by `columns`. A window that can cross the date line may hold any row.
    pub(super) fn longest_offset(&self, [rows, columns]: Shape) -> usize {
        let ends = [0, columns as isize - 1].map(|column| self.lattice.latitude(column).abs());
        let (radius, latitude) = (self.radius(), ends[0].max(ends[1]));
        let holds_pole = radius + latitude >= FRAC_PI_2;
        let half = if holds_pole { PI } else { (radius.sin() / latitude.cos()).min(1.0).asin() };
        let near = half / self.lattice.steps[0] * (1.0 + 1e-6) + 1.0;
        let crosses_date_line = self.lattice.period() - near < rows as f64;
        (if crosses_date_line { rows } else { near as usize }).min(rows - 1)
    }

    /// Returns how far a window reaches along the meridian, with slack for rounding.
    pub(super) fn radius(&self) -> f64 {
        let radius = match self.profile {
            Profile::Box([_, height]) => height / 2.0,
            Profile::Disk(radius) | Profile::Epanechnikov(radius) | Profile::Biweight(radius) => {
                radius
            }
            Profile::Gaussian { radius, .. } => radius,
        };
        (radius * (1.0 + EDGE_SLACK)).min(PI)
    }

    /// Returns how many columns a window reaches to each side.
    pub(crate) fn reach(&self) -> usize {
        (self.radius() / self.lattice.steps[1]) as usize
    }

    /// Returns the columns in the window of a cell in `column`. They may lie beyond the grid, but
    /// end at the poles.
    fn span(&self, column: usize) -> Range<isize> {
        let (column, reach) = (column as isize, self.reach() as isize);
        let pole = FRAC_PI_2 * (1.0 + 1e-6);
        let column_at = |latitude: f64| (self.lattice.north - latitude) / self.lattice.steps[1];
        let first = (column_at(pole).ceil() as isize).clamp(column - reach, column);
        let last = (column_at(-pole).floor() as isize).clamp(column, column + reach);
        first..last + 1
    }

    /// Returns the arcs of the window of a cell in `column`, from north to south.
    pub(crate) fn arcs(&self, column: usize) -> Vec<Arc> {
        self.arcs_on(column, &self.lattice.parallels(self.span(column))).collect()
    }

    /// Returns the arcs of the windows of some `columns`, and the range of those arcs that each
    /// window has. Boxes share their arcs.
    pub(crate) fn windows(&self, columns: Range<usize>) -> (Vec<Arc>, Vec<Range<usize>>) {
        let first = self.span(columns.start).start;
        let parallels = self.lattice.parallels(first..self.span(columns.end - 1).end);
        let shared = self.is_box().then(|| self.arcs_on(columns.start, &parallels).collect());
        let mut arcs: Vec<_> = shared.unwrap_or_default();
        let window = |column: usize| {
            let span = self.span(column);
            let span = (span.start - first) as usize..(span.end - first) as usize;
            if self.is_box() {
                return span;
            }
            arcs.extend(self.arcs_on(column, &parallels[span.clone()]));
            arcs.len() - span.len()..arcs.len()
        };
        let windows = columns.map(window).collect();
        (arcs, windows)
    }

    /// Returns the arc that the window of a cell in `column` has on each of the `parallels`.
    fn arcs_on<'a>(
        &'a self,
        column: usize,
        parallels: &'a [Parallel],
    ) -> impl Iterator<Item = Arc> + 'a {
        let (radius, here) = (self.radius(), self.lattice.latitude(column as isize));
        let (limit, cosine, period) = (haversine(radius), here.cos().abs(), self.lattice.period());
        parallels.iter().map(move |there| {
            // 1. Find half of the arc in longitude. A round window solves the haversine formula for
            //    it.
            let half = match self.profile {
                Profile::Box([width, _]) => width * (0.5 + EDGE_SLACK) / there.cosine,
                _ if radius == PI => PI,
                _ => {
                    let room = (limit - haversine(there.latitude - here)).max(0.0);
                    2.0 * (room / (cosine * there.cosine)).min(1.0).sqrt().asin()
                }
            };
            // 2. Convert that to offsets, on this side of the date line and across it.
            let half = half.min(PI) / self.lattice.steps[0];
            let near = (half * (1.0 + EDGE_SLACK)) as isize;
            let far = ((period - half) * (1.0 - EDGE_SLACK)).ceil() as isize;
            // 3. Cut an arc that goes all the way round, so that it holds no cell twice.
            let rows = -near..(near + 1).min(period.round() as isize - near).max(1);
            Arc { column: there.column, area: there.area, rows, far: far.max(near + 1) }
        })
    }
}

impl Arc {
    /// Returns the offsets of the arc's cells on a grid of this many `rows`: those around the
    /// center, and those across the date line to each side. The last two ranges are empty unless
    /// the grid's ends are near enough to each other.
    #[inline(always)]
    pub fn parts(&self, rows: usize) -> [Range<isize>; 3] {
        let (near, rows) = (-self.rows.start, rows as isize);
        [-near.min(rows)..near.min(rows) + 1, 1 - rows..1 - self.far, self.far..rows]
    }

    /// Returns the arc's [parts](Self::parts) that are not empty, as segments of consecutive cells.
    /// An arc whose column is beyond the grid has none.
    pub fn segments(&self, [rows, columns]: Shape) -> impl Iterator<Item = Segment> + '_ {
        let is_on_grid = (0..columns as isize).contains(&self.column);
        let parts = self.parts(rows).into_iter().filter(move |part| is_on_grid && !part.is_empty());
        parts.map(|rows| Segment { column: self.column as usize, rows, weight: self.area })
    }
}
