//! Decides whether two grids have the same cells, however they are written, and matches the cells.
//!
//! Shapes and cells are `[x, y]`. The *source* is the grid of the data, and the *target* is the
//! grid that is wanted. A grid has *axes* in a projection, `crs`, or a position for each cell, or
//! is *bare*, with no coordinates. An `Atlas` gives the point on the unit sphere at any cell of a
//! grid. A *gap* is the distance between two centers that should match, in cells.

use crate::atlas::{distance, in_degrees, shared_axes, Atlas};
use smoothier_formats::grid::{axis, Grid};

/// The share of a cell within which two centers count as the same.
const TOLERANCE: f64 = 0.05;
/// The number of centers along each axis that are compared on the globe. Projections are smooth, so
/// such a lattice speaks for all the centers.
const SAMPLES: usize = 33;

/// The transposition, reversals and roll that match the cells of a target with those of a source.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Placement {
    pub is_transposed: bool,
    /// Whether each of the source's axes runs against the target's.
    pub is_reversed: [bool; 2],
    /// The number of columns by which the source is turned about the globe.
    pub roll: usize,
}

impl Placement {
    /// Returns the cell, in a source of this `shape`, that lies at a `cell` of the target.
    pub fn source(self, shape: [usize; 2], mut cell: [usize; 2]) -> [usize; 2] {
        if self.is_transposed {
            cell.reverse();
        }
        let [x, y] =
            [0, 1].map(|i| if self.is_reversed[i] { shape[i] - 1 - cell[i] } else { cell[i] });
        [(x + self.roll) % shape[0], y]
    }
}

/// Returns how the cells of `source` lie on `target`. Fails with how the grids differ, in words.
///
/// ```
/// use smoothier_formats::grid::{Grid, LON_LAT};
///
/// let globe = |x: [f64; 4], y: [f64; 2]| Grid::on_axes([x.into(), y.into()], LON_LAT).unwrap();
/// let source = globe([0.0, 90.0, 180.0, 270.0], [-10.0, 10.0]);
/// let target = globe([-180.0, -90.0, 0.0, 90.0], [10.0, -10.0]);
/// let placement = smoothier_assembly::align(&source, &target);
/// assert_eq!(placement.unwrap().source([4, 2], [0, 0]), [2, 1]);
/// ```
pub fn align(source: &Grid, target: &Grid) -> Result<Placement, String> {
    if source.is_points() || target.is_points() {
        return (source == target).then(Placement::default).ok_or("their points".into());
    }
    align_exactly(source, target).or_else(|difference| {
        let sources =
            unrounded(source, target).into_iter().map(|grid| align_exactly(&grid, target));
        let targets =
            unrounded(target, source).into_iter().map(|grid| align_exactly(source, &grid));
        sources.chain(targets).find(Result::is_ok).unwrap_or(Err(difference))
    })
}

/// Returns the grids that `grid` may stand for, if its spacing could be the `other`'s after
/// rounding. GRIB 1 keeps a spacing in whole metres, and the error adds up from the corner where
/// the grid starts. That corner is not known, so there is a grid for each of the four.
fn unrounded(grid: &Grid, other: &Grid) -> Vec<Grid> {
    let (Grid::Axes { axes, crs }, Some(others), None) = (grid, other.axes(), grid.angular_axes())
    else {
        return Vec::new();
    };
    let versions = [0, 1].map(|i| {
        let (centers, step) = (&axes[i], axis::mean_step(&axes[i]));
        let gain = axis::mean_step(&others[i]).abs().copysign(step) - step;
        let is_rounded =
            step.abs() >= 100.0 && (step - step.round()).abs() < 1e-6 && gain.abs() < 0.501;
        let from = |start: usize| {
            let moved =
                |(index, center): (usize, &f64)| center + gain * (index as f64 - start as f64);
            centers.iter().enumerate().map(moved).collect::<Vec<_>>()
        };
        if is_rounded {
            vec![from(0), from(centers.len() - 1)]
        } else {
            Vec::new()
        }
    });
    let pairs = versions[0].iter().flat_map(|x| versions[1].iter().map(|y| [x.clone(), y.clone()]));
    pairs.map(|axes| Grid::Axes { axes, crs: crs.clone() }).collect()
}

/// Tries every placement that fits the shapes, and returns the one with the smallest gap if that is
/// within the tolerance.
fn align_exactly(source: &Grid, target: &Grid) -> Result<Placement, String> {
    let (shape, wanted) = (source.shape(), target.shape());
    let turns = [false, true]
        .into_iter()
        .filter(|&turned| wanted == if turned { [shape[1], shape[0]] } else { shape });
    let flips = [[false, false], [false, true], [true, false], [true, true]];
    let placements: Vec<_> = turns
        .flat_map(|is_transposed| {
            flips.map(|is_reversed| Placement { is_transposed, is_reversed, roll: 0 })
        })
        .collect();
    let is_bare = matches!((source, target), (Grid::Bare(_), Grid::Bare(_)));
    if placements.is_empty() || (is_bare && shape != wanted) {
        return Err(shape_difference(source, target));
    }
    if is_bare {
        return Ok(Placement::default());
    }
    let gaps = match shared_axes([source, target]) {
        Some(axes) => {
            let upright = placements.into_iter().filter(|placement| !placement.is_transposed);
            upright.map(|placement| gap_on_axes(source, axes, placement)).collect()
        }
        None => {
            let atlas = |grid| {
                Atlas::new(grid).map_err(|lack| format!("projection or coordinates (one {lack})"))
            };
            let atlases = [atlas(source)?, atlas(target)?];
            placements
                .into_iter()
                .map(|placement| gap_on_globe(&atlases, placement))
                .collect::<Vec<_>>()
        }
    };
    let best = gaps.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
    match best.ok_or_else(|| shape_difference(source, target))? {
        (gap, placement) if gap <= TOLERANCE => Ok(placement),
        (gap, _) => Err(place_difference(source, target, gap)),
    }
}

/// Words a difference of shapes for a message, as rows by columns.
pub(crate) fn shape_difference(source: &Grid, target: &Grid) -> String {
    let [first, second] = [source, target].map(Grid::shape);
    format!("shape ({} x {} and {} x {})", first[1], first[0], second[1], second[0])
}

/// Words a difference of positions for a message.
fn place_difference(source: &Grid, target: &Grid, gap: f64) -> String {
    let gap = format!("cell centers are up to {gap:.2} cells apart");
    match (source, target) {
        (Grid::Axes { crs, .. }, Grid::Axes { crs: other, .. }) if crs != other => {
            format!("projection or extent (\"{crs}\" and \"{other}\", whose {gap})")
        }
        _ => format!("extent ({gap})"),
    }
}

/// Sets the roll of a `placement`, if the source goes round the globe, so that the target's first
/// cell gets the source's column at this `longitude`.
fn rolled(source: &Grid, mut placement: Placement, longitude: f64) -> Placement {
    if let Some([x, _]) = source.angular_axes().filter(|_| source.wraps()) {
        let start = x[placement.source(source.shape(), [0, 0])[0]];
        let columns = (axis::turn(longitude - start) / axis::mean_step(x)).round();
        placement.roll = columns.rem_euclid(x.len() as f64) as usize;
    }
    placement
}

/// Returns the largest gap between two grids in one projection, and the `placement` with its roll.
/// `from` are the source's axes, and `to` the target's.
fn gap_on_axes(
    source: &Grid,
    [from, to]: [&[Vec<f64>; 2]; 2],
    placement: Placement,
) -> (f64, Placement) {
    let placement = rolled(source, placement, to[0][0]);
    let steps = [0, 1].map(|i| axis::mean_step(&to[i]).abs());
    let gap = |i: usize| {
        // An axis of one cell has no step, and borrows that of the other axis.
        let step =
            [steps[i], steps[1 - i], 1e-3].into_iter().find(|step| *step > 0.0).unwrap_or(1.0);
        to[i].iter().enumerate().fold(0.0, |most: f64, (index, center)| {
            let cell =
                placement.source(source.shape(), if i == 0 { [index, 0] } else { [0, index] });
            let gap = from[i][cell[i]] - center;
            let is_longitude = i == 0 && source.angular_axes().is_some();
            most.max(if is_longitude { axis::turn(gap) } else { gap }.abs() / step)
        })
    };
    (gap(0).max(gap(1)), placement)
}

/// Returns the largest gap between two grids at a sample of their centers on the globe, and the
/// `placement` with its roll.
fn gap_on_globe([source, target]: &[Atlas; 2], mut placement: Placement) -> (f64, Placement) {
    let shape = target.grid.shape();
    if let Some(first) = target.point([0.0; 2]) {
        placement = rolled(source.grid, placement, in_degrees(first)[0]);
    }
    let samples = |side: usize| (0..side).step_by(side.div_ceil(SAMPLES)).chain([side - 1]);
    let cells = samples(shape[1]).flat_map(|y| samples(shape[0]).map(move |x| [x, y]));
    let gaps = cells.filter_map(|cell| {
        let source_cell = placement.source(source.grid.shape(), cell).map(|index| index as f64);
        let [x, y] = cell.map(|index| index as f64);
        match (source.point(source_cell), target.point([x, y])) {
            (Some(source_point), Some(point)) => {
                let side = |ends: [[f64; 2]; 2]| {
                    Some(distance(target.point(ends[0])?, target.point(ends[1])?))
                };
                let [width, height] =
                    [side([[x - 0.5, y], [x + 0.5, y]])?, side([[x, y - 0.5], [x, y + 0.5]])?];
                // The unit is the cell's shorter side, with a floor, since cells narrow to nothing
                // at a pole.
                Some(
                    distance(source_point, point)
                        / width.min(height).max(0.25 * width.max(height)).max(1e-9),
                )
            }
            (None, None) => None,
            _ => Some(f64::INFINITY),
        }
    });
    (gaps.reduce(f64::max).unwrap_or(f64::INFINITY), placement)
}
