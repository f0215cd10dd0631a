//! The [`Grid`] type, which gives the position of each cell of a 2-D field.
//!
//! Shapes and positions are `[x, y]`. A `crs` is a coordinate reference system, as a PROJ string. A
//! grid is *upright* if its north row and its west column come first.

use super::axis;
use crate::error::{Error, Result};

/// The `crs` of every longitude-latitude grid, whatever its figure of the Earth.
pub const LON_LAT: &str = "+proj=longlat +datum=WGS84";

/// The centers of a slice's cells.
#[derive(Clone, Debug, PartialEq)]
pub enum Grid {
    /// A grid along two monotonic axes. `crs` is a PROJ string, and is empty if the file has none.
    Axes { axes: [Vec<f64>; 2], crs: String },
    /// A grid with a longitude and a latitude for each cell, row by row. A file may state the
    /// `spacing` of its columns and of its rows, in metres.
    Curved { shape: [usize; 2], points: Vec<[f64; 2]>, spacing: Option<[f64; 2]> },
    /// A list of longitudes and latitudes in no order, which counts as one row.
    Points(Vec<[f64; 2]>),
    /// The length of a list of points whose longitudes and latitudes are in another file.
    Unplaced(usize),
    /// The shape of a grid whose file gives no coordinates.
    Bare([usize; 2]),
}

impl Grid {
    /// Makes a grid from the centers along x and y, and removes any jump in its longitudes. Fails
    /// unless both axes are monotonic.
    ///
    /// ```
    /// use smoothier_formats::grid::{Grid, LON_LAT};
    ///
    /// let grid = Grid::on_axes([vec![359.0, 0.0], vec![5.0]], LON_LAT);
    /// let Ok(Grid::Axes { axes, .. }) = grid else { unreachable!() };
    /// assert_eq!(axes[0], [-1.0, 0.0]);
    /// ```
    pub fn on_axes(mut axes: [Vec<f64>; 2], crs: &str) -> Result<Self> {
        let crs = if crs.contains("+proj=longlat") { LON_LAT } else { crs.trim() };
        if is_angular(crs) {
            axis::unwrap_longitudes(&mut axes[0]);
        }
        if !axes.iter().all(|centers| axis::is_monotonic(centers)) {
            return Err(Error("has coordinates that do not run in one direction".into()));
        }
        Ok(Self::Axes { axes, crs: crs.to_owned() })
    }

    /// Makes a grid from a list of longitudes and latitudes in degrees, and checks their ranges.
    pub fn of_points(points: Vec<[f64; 2]>) -> Result<Self> {
        check_places(&points)?;
        Ok(Self::Points(points))
    }

    pub fn is_points(&self) -> bool {
        matches!(self, Self::Points(_) | Self::Unplaced(_))
    }

    pub fn shape(&self) -> [usize; 2] {
        match self {
            Self::Axes { axes, .. } => [axes[0].len(), axes[1].len()],
            Self::Curved { shape, .. } | Self::Bare(shape) => *shape,
            Self::Points(points) => [points.len(), 1],
            Self::Unplaced(count) => [*count, 1],
        }
    }

    pub fn axes(&self) -> Option<&[Vec<f64>; 2]> {
        match self {
            Self::Axes { axes, .. } => Some(axes),
            _ => None,
        }
    }

    /// Returns the axes if they are longitudes and latitudes, even about a rotated pole.
    pub fn angular_axes(&self) -> Option<&[Vec<f64>; 2]> {
        match self {
            Self::Axes { axes, crs } if is_angular(crs) => Some(axes),
            _ => None,
        }
    }

    /// Returns whether the grid goes round the globe, so that its last column is next to its first.
    pub fn wraps(&self) -> bool {
        self.angular_axes().is_some_and(|[x, _]| {
            let step = axis::mean_step(x).abs();
            (step * x.len() as f64 - 360.0).abs() < 0.05 * step
        })
    }

    /// Returns the same cells with the north row first and the west column first.
    pub fn upright(&self) -> Self {
        match self {
            Self::Axes { axes, crs } => {
                let mut axes = axes.clone();
                for (centers, direction) in axes.iter_mut().zip([1.0, -1.0]) {
                    if axis::mean_step(centers) * direction < 0.0 {
                        centers.reverse();
                    }
                }
                Self::Axes { axes, crs: crs.clone() }
            }
            Self::Curved { shape, points, spacing } => upright_points(*shape, points, *spacing),
            _ => self.clone(),
        }
    }
}

/// Fails unless each of the `points` is a plausible longitude and latitude in degrees.
pub(crate) fn check_places(points: &[[f64; 2]]) -> Result<()> {
    match points.iter().all(|[east, north]| east.abs() <= 720.0 && north.abs() <= 90.001) {
        true => Ok(()),
        false => Err(Error("has cells without a longitude and a latitude".into())),
    }
}

fn is_angular(crs: &str) -> bool {
    crs == LON_LAT || crs.contains("+proj=ob_tran")
}

/// Turns a curved grid upright. Its middle cell decides which way is north, and which is east.
fn upright_points(shape: [usize; 2], points: &[[f64; 2]], spacing: Option<[f64; 2]>) -> Grid {
    let at = |[x, y]: [usize; 2]| points[y.min(shape[1] - 1) * shape[0] + x.min(shape[0] - 1)];
    let [x, y] = shape.map(|side| (side - 1) / 2);
    // `east` and `north` are the changes of longitude and of latitude for a step along each axis.
    let [east, north] = [0, 1].map(|part| {
        [at([x + 1, y]), at([x, y + 1])].map(|next| axis::turn(next[part] - at([x, y])[part]))
    });
    // `along` is the axis that runs more nearly from west to east, and `down` is the other.
    let [along, down] = match (east[0] * north[1]).abs() >= (east[1] * north[0]).abs() {
        true => [0, 1],
        false => [1, 0],
    };
    let order = |axis: usize, is_reversed: bool| {
        (0..shape[axis]).map(move |i| if is_reversed { shape[axis] - 1 - i } else { i })
    };
    let points = order(down, north[down] > 0.0).flat_map(|row| {
        order(along, east[along] < 0.0)
            .map(move |column| at(if along == 0 { [column, row] } else { [row, column] }))
    });
    let spacing = spacing.map(|steps| [steps[along], steps[down]]);
    Grid::Curved { shape: [shape[along], shape[down]], points: points.collect(), spacing }
}
