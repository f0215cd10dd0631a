//! Finds where positions of a target grid lie on a source grid, for regridding.
//!
//! A *fractional cell* is a position `[x, y]` on a grid, at which the cells' centers have whole
//! numbers. A *place* is a fractional cell of the source. A grid has two *axes* in a projection, or
//! is *curved*, with a longitude and a latitude for each cell. An `Atlas` converts between a grid's
//! cells and the globe. A `Surface` is a polynomial that stands in for two projections.

use super::surface::Surface;
use crate::atlas::{near_axes, shared_axes, Atlas};
use smoothier_engine::Shape;
use smoothier_formats::grid::{axis, Grid};

/// The mark of a position that the source's projection does not cover.
const NOWHERE: [f64; 2] = [f64::NAN; 2];
/// The fewest places that repay fitting a surface.
const FEWEST_FITTED: usize = 200;

/// A conversion from the fractional cells of a target grid to those of a source grid.
pub struct Locator<'a> {
    pub source: &'a Grid,
    /// The source's columns and rows.
    pub shape: Shape,
    /// The number of the source's columns in 360 degrees, if it has longitudes.
    pub turn: Option<f64>,
    /// Whether the source goes round the globe.
    pub wraps: bool,
    target: &'a Grid,
    /// The atlases of the source and of the target, or `None` if their axes share a projection.
    atlases: Option<[Atlas<'a>; 2]>,
    /// The result of [`ruler`] for each axis of the source.
    rulers: [Option<[f64; 2]>; 2],
}

/// The places on the source of a rectangular array of target positions, row by row.
pub struct Lattice {
    pub places: Vec<[f64; 2]>,
    /// Whether the lattice is known to cross no pole and no edge of a projection.
    pub is_smooth: bool,
}

/// Returns the first center of an evenly spaced axis and its cells per unit, which turn a
/// coordinate into an index with no search. Returns `None` for an uneven axis.
fn ruler(centers: &[f64]) -> Option<[f64; 2]> {
    let step = axis::mean_step(centers);
    let mut strays =
        (0..).zip(centers).map(|(i, center)| (center - centers[0]) / step - f64::from(i));
    strays.all(|stray| stray.abs() < 1e-9).then_some([centers[0], 1.0 / step])
}

impl<'a> Locator<'a> {
    /// Prepares a pair of grids. Fails with what one of them lacks, in words.
    pub fn new(source: &'a Grid, target: &'a Grid) -> Result<Self, String> {
        if source.shape().contains(&1) || target.shape().contains(&1) {
            return Err("has a single row or column, whose width is not known".into());
        }
        let atlases = match shared_axes([source, target]) {
            Some(_) => None,
            None => Some([Atlas::new(source)?, Atlas::new(target)?]),
        };
        let turn = source.angular_axes().map(|[x, _]| match source.wraps() {
            true => x.len() as f64,
            false => 360.0 / axis::mean_step(x).abs(),
        });
        let rulers = [0, 1].map(|i| ruler(&source.axes()?[i]));
        let (shape, wraps) = (source.shape(), source.wraps());
        Ok(Self { source, shape, turn, wraps, target, atlases, rulers })
    }

    /// Returns the place on the source of each pair of some fractional columns and rows of the
    /// target.
    pub fn lattice(&self, cells: [&[f64]; 2]) -> Lattice {
        let count = cells[0].len() * cells[1].len();
        let mut places = Vec::with_capacity(count);
        // 1. If either grid is curved, take each position through the globe.
        let (Some(from), Some(to)) = (self.source.axes(), self.target.axes()) else {
            let [source, target] = self.atlases.as_ref().expect("a curved grid shares no axes");
            let find = |cell| source.cell(target.point(cell)?);
            places.extend(pairs(cells).map(|cell| find(cell).unwrap_or(NOWHERE)));
            return Lattice { places, is_smooth: false };
        };
        // 2. Otherwise find the target's coordinates along each axis.
        let along = |i: usize| cells[i].iter().map(move |&cell| axis::coordinate(&to[i], cell));
        let mut coordinates = [0, 1].map(|i| along(i).collect::<Vec<_>>());
        if self.target.angular_axes().is_some() {
            coordinates[1].iter_mut().for_each(|latitude| *latitude = latitude.clamp(-90.0, 90.0));
        }
        let index = |i: usize, at: f64| match self.rulers[i] {
            Some([first, density]) => (at - first) * density,
            None => axis::index(&from[i], at),
        };
        // 3. In a shared projection, convert each axis by itself.
        let Some([source, target]) = &self.atlases else {
            let near = |x: f64| near_axes(self.source, [x, 0.0])[0];
            let x: Vec<_> = coordinates[0].iter().map(|&x| index(0, near(x))).collect();
            let y: Vec<_> = coordinates[1].iter().map(|&y| index(1, y)).collect();
            places.extend(pairs([&x, &y]));
            let is_smooth = self.turn.is_none() || x.is_sorted();
            return Lattice { places, is_smooth };
        };
        // 4. Between two projections, convert each position, through a surface if one fits.
        let exact = |target_position| {
            let projected = target
                .projection
                .unproject(target_position)
                .and_then(|at| source.projection.project(at));
            projected.map_or(NOWHERE, |projected| near_axes(self.source, projected))
        };
        let ends = coordinates.each_ref().map(|values| [values[0], values[values.len() - 1]]);
        let steps = from.each_ref().map(|centers| axis::mean_step(centers));
        let surface = (count >= FEWEST_FITTED).then(|| Surface::fit(exact, ends, steps)).flatten();
        let add = |[x, y]: [f64; 2]| places.push([index(0, x), index(1, y)]);
        match &surface {
            Some(surface) => surface.visit(&coordinates, add),
            None => pairs([&coordinates[0], &coordinates[1]]).map(exact).for_each(add),
        }
        Lattice { places, is_smooth: surface.is_some() }
    }

    /// Returns the column `x`, moved by whole turns of the globe to lie nearest the column `near`.
    pub fn unwrapped(&self, x: f64, near: f64) -> f64 {
        match self.turn {
            Some(turn) if (x - near).abs() > turn / 2.0 => x - turn * ((x - near) / turn).round(),
            _ => x,
        }
    }

    /// Returns whether the source has a cell. A source that goes round the globe has every column.
    #[inline]
    pub fn contains(&self, [x, y]: [isize; 2]) -> bool {
        (self.wraps || (x as usize) < self.shape[0]) && (y as usize) < self.shape[1]
    }
}

/// Returns every pair of an x and a y, row by row.
fn pairs<'a>([x, y]: [&'a [f64]; 2]) -> impl Iterator<Item = [f64; 2]> + 'a {
    y.iter().flat_map(move |&y| x.iter().map(move |&x| [x, y]))
}

/// Returns whether a place is not NaN, and is near enough for its cell to have an integer index.
#[inline]
pub fn is_place([x, y]: [f64; 2]) -> bool {
    x.abs() + y.abs() < 1e12
}
