//! Between the cells of a grid and the globe. A cell's center has whole coordinates.

use smoothier_formats::grid::{axis, Grid, Projection};

/// A point on the unit sphere.
pub type Point = [f64; 3];

pub struct Atlas<'a> {
    pub grid: &'a Grid,
    pub projection: Projection,
}

pub fn on_sphere([longitude, latitude]: [f64; 2]) -> Point {
    let ((east, ahead), (up, out)) =
        (longitude.to_radians().sin_cos(), latitude.to_radians().sin_cos());
    [out * ahead, out * east, up]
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

pub fn distance(a: Point, b: Point) -> f64 {
    dot(minus(a, b), minus(a, b)).sqrt()
}

/// The axes of both grids, if those are in one system of coordinates.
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

/// The same coordinates, with any longitude within half a turn of the middle of the `grid`.
pub fn near_axes(grid: &Grid, [x, y]: [f64; 2]) -> [f64; 2] {
    let Some([longitudes, _]) = grid.angular_axes() else { return [x, y] };
    let middle = (longitudes[0] + longitudes[longitudes.len() - 1]) / 2.0;
    [x - 360.0 * ((x - middle) / 360.0).round(), y]
}

/// The longitude and the latitude of each fractional cell, or what the grid lacks.
pub fn places(grid: &Grid, cells: &[[f64; 2]]) -> Result<Vec<Option<[f64; 2]>>, String> {
    let atlas = Atlas::new(grid)?;
    Ok(cells.iter().map(|&cell| atlas.point(cell).map(in_degrees)).collect())
}

/// The fractional cell at each longitude and latitude, or what the grid lacks.
pub fn locate(grid: &Grid, places: &[[f64; 2]]) -> Result<Vec<Option<[f64; 2]>>, String> {
    let atlas = Atlas::new(grid)?;
    let cell = |place: &[f64; 2]| {
        (place[0] + place[1]).is_finite().then(|| atlas.cell(on_sphere(*place)))?
    };
    Ok(places.iter().map(cell).collect())
}

impl<'a> Atlas<'a> {
    /// Fails with what the grid lacks, in words that follow its name.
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

    /// `None` where the cell is off the globe.
    pub fn point(&self, cell: [f64; 2]) -> Option<Point> {
        let Grid::Axes { axes, .. } = self.grid else {
            let (corner, [origin, across, down, twist]) = self.patch(cell);
            let [u, v] = [cell[0] - corner[0], cell[1] - corner[1]];
            let point =
                [0, 1, 2].map(|i| origin[i] + u * across[i] + v * down[i] + u * v * twist[i]);
            return Some(point.map(|part| part / dot(point, point).sqrt()));
        };
        let mut own = [0, 1].map(|i| axis::coordinate(&axes[i], cell[i]));
        if self.grid.angular_axes().is_some() {
            own[1] = own[1].clamp(-90.0, 90.0);
        }
        self.projection.unproject(own).map(on_sphere).filter(|point| point[0].is_finite())
    }

    /// The fractional cell at `point`, which may lie beyond the grid.
    pub fn cell(&self, point: Point) -> Option<[f64; 2]> {
        let cell = match self.grid {
            Grid::Axes { axes, .. } => {
                let own = near_axes(self.grid, self.projection.project(in_degrees(point))?);
                [0, 1].map(|i| axis::index(&axes[i], own[i]))
            }
            _ => self.search(point)?,
        };
        (cell[0].is_finite() && cell[1].is_finite()).then_some(cell)
    }

    /// The four centers of a curved grid around `cell`: the first of them, and a bilinear surface.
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

    /// Newton's method, from the middle of a curved grid.
    fn search(&self, point: Point) -> Option<[f64; 2]> {
        let mut cell = self.grid.shape().map(|side| side as f64 / 2.0);
        for _step in 0..40 {
            let (_, [origin, across, down, _]) = self.patch(cell);
            let miss = minus(point, self.point(cell)?);
            let [aa, ad, dd] = [dot(across, across), dot(across, down), dot(down, down)];
            let [a, d] = [dot(miss, across), dot(miss, down)];
            let step = [a * dd - d * ad, d * aa - a * ad].map(|part| part / (aa * dd - ad * ad));
            cell = [cell[0] + step[0], cell[1] + step[1]];
            if step[0].abs().max(step[1].abs()) < 1e-7 {
                // The far side of the globe has the same shadow on the grid.
                return (dot(origin, point) > 0.0).then_some(cell);
            }
        }
        None
    }
}
