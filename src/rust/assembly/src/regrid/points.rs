//! Makes the patches for regridding from a list of points, such as a mesh or a reduced grid.
//!
//! A *patch* is the source points, with weights, from which one cell of the *target* grid gets its
//! value. A *tile* holds the patches of one row. A `Point` is a position on the unit sphere, and
//! distances are straight lines between such positions. An `Atlas` converts between points and the
//! target's cells, whose centers have whole numbers.

use super::tile::{collected, Method, Patch, Reading, Tile};
use crate::atlas::{distance, dot, minus, on_sphere, Atlas, Point};
use rstar::primitives::GeomWithData;
use rstar::RTree;
use smoothier_engine::runtime::Runtime;
use smoothier_engine::{Error, Result};

/// The number of points that are handled in one job.
const BATCH: usize = 1 << 14;

/// A point, with its number in the source.
type Numbered = GeomWithData<Point, u32>;

/// The points near a target, indexed by their places on the unit sphere.
struct Index {
    tree: RTree<Numbered>,
    /// The median distance from a point to its nearest neighbor.
    spacing: f64,
}

impl Index {
    /// Indexes some `points`, and estimates their spacing from up to a thousand of them.
    fn new(points: Vec<Numbered>) -> Self {
        let sample: Vec<_> = points.iter().step_by(1 + points.len() / 1000).copied().collect();
        let mut index = Self { tree: RTree::bulk_load(points), spacing: 0.0 };
        let mut gaps: Vec<_> = sample.iter().map(|point| index.gap(*point.geom(), 1)).collect();
        gaps.sort_by(f64::total_cmp);
        index.spacing = gaps.get(gaps.len() / 2).copied().unwrap_or(0.0);
        index
    }

    /// Returns the distance from an indexed `point` to its neighbor of this `rank`. Rank 1 is the
    /// nearest.
    fn gap(&self, point: Point, rank: usize) -> f64 {
        let neighbors = self.tree.nearest_neighbor_iter(&point).take(rank + 1);
        neighbors.last().map_or(0.0, |neighbor| distance(point, *neighbor.geom()))
    }

    /// Returns the number of the point that is nearest to `place`, unless it is farther away than
    /// the points there are from each other. An uneven mesh has wider gaps, so a place that has
    /// points on both sides is allowed three times that distance.
    fn nearest(&self, place: Point) -> Option<u32> {
        let nearest = self.tree.nearest_neighbor(&place)?;
        let (point, away) = (*nearest.geom(), distance(place, *nearest.geom()));
        let is_near = || {
            let spacing = self.spacing.max(self.gap(point, 3));
            let is_opposite =
                |other: &Numbered| dot(minus(*other.geom(), place), minus(point, place)) < 0.0;
            let is_among = || self.tree.nearest_neighbor_iter(&place).take(16).any(is_opposite);
            away <= spacing || (away <= 3.0 * spacing && is_among())
        };
        (away <= self.spacing || is_near()).then_some(nearest.data)
    }
}

/// Returns the middle of a `target` on the sphere, and the distance from it within which the
/// source's `count` points can matter. A target that is partly off the globe reaches everywhere.
fn reach(target: &Atlas, count: usize) -> (Point, f64) {
    const STEPS: usize = 32;
    let shape = target.grid.shape();
    let at = |steps: [usize; 2]| {
        target.point([0, 1].map(|i| (steps[i] * shape[i]) as f64 / STEPS as f64 - 0.5))
    };
    let lattice = (0..=STEPS).flat_map(|y| (0..=STEPS).map(move |x| [x, y]));
    let places = lattice.map(at).collect::<Option<Vec<_>>>();
    let Some((places, middle)) = places.zip(at([STEPS / 2; 2])) else { return ([0.0; 3], 2.0) };
    let radius = places.iter().map(|&place| distance(place, middle)).fold(0.0, f64::max);
    // The margin is ten times the spacing that the points would have if they covered the globe.
    (middle, 1.1 * radius + 10.0 * (4.0 * std::f64::consts::PI / count as f64).sqrt())
}

/// Returns a tile for each row of the `target`. `points` are longitudes and latitudes in degrees. A
/// cell's patch has the points inside it, with equal weights, or else the nearest point.
pub fn tiles(
    runtime: &Runtime,
    points: &[[f64; 2]],
    target: &Atlas,
    method: Method,
) -> Result<Vec<Tile>> {
    let ([width, height], (middle, radius)) = (target.grid.shape(), reach(target, points.len()));
    let cell_of = |point: Point| {
        let [x, y] = target.cell(point)?.map(|index| (index + 0.5).floor());
        let x = if target.grid.wraps() { x.rem_euclid(width as f64) } else { x };
        let is_inside = (0.0..width as f64).contains(&x) && (0.0..height as f64).contains(&y);
        is_inside.then(|| (y as usize * width + x as usize) as u32)
    };
    // A point's latitude rules out most of the globe, and costs no sine.
    let latitude = middle[2].clamp(-1.0, 1.0).asin().to_degrees();
    let degrees = 2.0 * (radius / 2.0).min(1.0).asin().to_degrees();
    // 1. Find the points near the target, and the cell that each lies in.
    let batches = points.chunks(BATCH).enumerate().collect();
    let by_batch =
        runtime.map(batches, 50.0 * points.len() as f64, |_, (batch, points): (usize, &[_])| {
            let all = (batch * BATCH..)
                .zip(points)
                .filter(|(_, lon_lat)| (lon_lat[1] - latitude).abs() <= degrees)
                .map(|(number, &lon_lat)| Numbered::new(on_sphere(lon_lat), number as u32));
            let near: Vec<_> =
                all.filter(|point| distance(*point.geom(), middle) <= radius).collect();
            let placed = near.iter().filter(|_| method != Method::Nearest);
            let inside: Vec<_> =
                placed.filter_map(|point| Some([cell_of(*point.geom())?, point.data])).collect();
            Ok((near, inside))
        })?;
    let (near, inside): (Vec<_>, Vec<_>) = by_batch.into_iter().unzip();
    // The tree cannot report that memory has run out, and takes up to 200 bytes for a point.
    let bytes = 200 * near.iter().map(Vec::len).sum::<usize>();
    Vec::<u8>::new().try_reserve_exact(bytes).or(Err(Error::OutOfMemory(bytes)))?;
    let mut inside = inside.concat();
    inside.sort_unstable();
    let index = Index::new(near.into_iter().flatten().collect());

    // 2. Give each cell the points inside it, or else the nearest one. `inside` holds pairs of a
    // cell's index and a point's number, sorted by cell.
    runtime.map((0..height).collect(), 1e3 * (width * height) as f64, |_, y| {
        let mut rest = &inside[inside.partition_point(|pair| (pair[0] as usize) < y * width)..];
        let (mut numbers, mut weights) = (Vec::new(), Vec::new());
        let patches = collected((0..width).map(|x| {
            let (first, cell) = (numbers.len(), (y * width + x) as u32);
            numbers.extend(rest.iter().take_while(|pair| pair[0] == cell).map(|pair| pair[1]));
            rest = &rest[numbers.len() - first..];
            if numbers.len() == first {
                numbers.extend(
                    target.point([x as f64, y as f64]).and_then(|place| index.nearest(place)),
                );
            }
            let count = numbers.len() - first;
            if count > 1 {
                weights.resize(weights.len() + count, 1.0 / count as f32);
            }
            Patch { first: first as u32, size: [count as u32, 1] }
        }))?;
        Ok(Tile { columns: 0..width, reading: Reading::List(numbers), patches, weights })
    })
}
