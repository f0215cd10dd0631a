//! Converts between the cells of a grid and positions on the globe.
//!
//! A *fractional cell* is a position `[x, y]` on a grid, at which the cells' centers have whole
//! numbers. A *place* is a longitude and a latitude in degrees, and a *point* is a position on the
//! unit sphere. A grid has either two *axes* in a projection, `crs`, or is *curved*, with a place
//! for each cell.

use smoothier_formats::grid::{axis, Grid, Projection};

/// A point on the unit sphere.
pub type Point = [f64; 3];

/// A grid with its projection, ready to convert between fractional cells and points.
pub struct Atlas<'a> {
    pub grid: &'a Grid,
    pub projection: Projection,
}

pub fn on_sphere([longitude, latitude]: [f64; 2]) -> Point {
    let ((sin_lon, cos_lon), (sin_lat, cos_lat)) =
        (longitude.to_radians().sin_cos(), latitude.to_radians().sin_cos());
    [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]
}

pub fn in_degrees([x, y, z]: Point) -> [f64; 2] {
    [y.atan2(x).to_degrees(), z.atan2(x.hypot(y)).to_degrees()]
}

pub fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// Returns the length of the straight line between two points.
pub fn distance(a: Point, b: Point) -> f64 {
    dot(minus(a, b), minus(a, b)).sqrt()
}

/// Returns the axes of both grids, if they are in the same projection.
pub fn shared_axes(grids: [&Grid; 2]) -> Option<[&[Vec<f64>; 2]; 2]> {
    match grids {
        [Grid::Axes { axes: first, crs }, Grid::Axes { axes: second, crs: other }]
            if crs == other =>
        {
            Some([first, second])
        }
        _ => None,
    }
}

/// Returns the same coordinates, with any longitude moved to within half a turn of the middle of
/// the `grid`.
pub fn near_axes(grid: &Grid, [x, y]: [f64; 2]) -> [f64; 2] {
    let Some([longitudes, _]) = grid.angular_axes() else { return [x, y] };
    let middle = (longitudes[0] + longitudes[longitudes.len() - 1]) / 2.0;
    [x - 360.0 * ((x - middle) / 360.0).round(), y]
}

/// Returns the longitude and the latitude of each fractional cell. Fails with what the grid lacks.
pub fn places(grid: &Grid, cells: &[[f64; 2]]) -> Result<Vec<Option<[f64; 2]>>, String> {
    let atlas = Atlas::new(grid)?;
    Ok(cells.iter().map(|&cell| atlas.point(cell).map(in_degrees)).collect())
}

/// Returns the fractional cell at each longitude and latitude. Fails with what the grid lacks.
pub fn locate(grid: &Grid, places: &[[f64; 2]]) -> Result<Vec<Option<[f64; 2]>>, String> {
    let atlas = Atlas::new(grid)?;
    let cell = |place: &[f64; 2]| {
        (place[0] + place[1]).is_finite().then(|| atlas.cell(on_sphere(*place)))?
    };
    Ok(places.iter().map(cell).collect())
}

impl<'a> Atlas<'a> {
    /// Prepares a grid. Fails with what the grid lacks, in words that follow its name.
    pub fn new(grid: &'a Grid) -> Result<Self, String> {
        let projection = match grid {
            Grid::Axes { crs, .. } if crs.is_empty() => return Err("has no projection".into()),
            Grid::Axes { crs, .. } => Projection::new(crs).map_err(|error| error.0)?,
            Grid::Curved { .. } => Projection::LonLat,
            Grid::Bare(_) => return Err("has no coordinates".into()),
            Grid::Points(_) | Grid::Unplaced(_) => return Err("is a list of points".into()),
        };
        Ok(Self { grid, projection })
    }

    /// Returns the point at a fractional `cell`, or `None` if the cell is off the globe.
    pub fn point(&self, cell: [f64; 2]) -> Option<Point> {
        let Grid::Axes { axes, .. } = self.grid else {
            let (corner, [origin, across, down, twist]) = self.patch(cell);
            let [u, v] = [cell[0] - corner[0], cell[1] - corner[1]];
            let point =
                [0, 1, 2].map(|i| origin[i] + u * across[i] + v * down[i] + u * v * twist[i]);
            return Some(point.map(|part| part / dot(point, point).sqrt()));
        };
        let mut coordinates = [0, 1].map(|i| axis::coordinate(&axes[i], cell[i]));
        if self.grid.angular_axes().is_some() {
            coordinates[1] = coordinates[1].clamp(-90.0, 90.0);
        }
        self.projection.unproject(coordinates).map(on_sphere).filter(|point| point[0].is_finite())
    }

    /// Returns the fractional cell at a `point`, which may lie beyond the grid.
    pub fn cell(&self, point: Point) -> Option<[f64; 2]> {
        let cell = match self.grid {
            Grid::Axes { axes, .. } => {
                let coordinates = near_axes(self.grid, self.projection.project(in_degrees(point))?);
                [0, 1].map(|i| axis::index(&axes[i], coordinates[i]))
            }
            _ => self.search(point)?,
        };
        (cell[0].is_finite() && cell[1].is_finite()).then_some(cell)
    }

    /// Fits a bilinear surface to the four centers of a curved grid around a fractional `cell`.
    /// Returns the first center's cell, and the terms of `origin + u * across + v * down + u * v *
    /// twist`, where `u` and `v` count from that cell.
    fn patch(&self, cell: [f64; 2]) -> ([f64; 2], [Point; 4]) {
        let Grid::Curved { shape, points, .. } = self.grid else {
            unreachable!("others have axes")
        };
        let [x, y] = [0, 1].map(|i| (cell[i] as usize).min(shape[i].saturating_sub(2)));
        let at = |x: usize, y: usize| {
            on_sphere(points[y.min(shape[1] - 1) * shape[0] + x.min(shape[0] - 1)])
        };
        let origin = at(x, y);
        let [across, down] = [at(x + 1, y), at(x, y + 1)].map(|next| minus(next, origin));
        let twist = minus(minus(minus(at(x + 1, y + 1), origin), across), down);
        ([x as f64, y as f64], [origin, across, down, twist])
    }

    /// Finds the fractional cell of a curved grid at a `point`, by Newton's method from the grid's
    /// middle. Returns `None` if the search does not settle.
    fn search(&self, point: Point) -> Option<[f64; 2]> {
        let mut cell = self.grid.shape().map(|side| side as f64 / 2.0);
        for _step in 0..40 {
            let (_, [origin, across, down, _]) = self.patch(cell);
            let miss = minus(point, self.point(cell)?);
            // Solve `step[0] * across + step[1] * down = miss` by least squares.
            let [aa, ad, dd] = [dot(across, across), dot(across, down), dot(down, down)];
            let [a, d] = [dot(miss, across), dot(miss, down)];
            let step = [a * dd - d * ad, d * aa - a * ad].map(|part| part / (aa * dd - ad * ad));
            cell = [cell[0] + step[0], cell[1] + step[1]];
            if step[0].abs().max(step[1].abs()) < 1e-7 {
                // A point on the far side of the globe projects onto the same cell, and is refused.
                return (dot(origin, point) > 0.0).then_some(cell);
            }
        }
        None
    }
}
