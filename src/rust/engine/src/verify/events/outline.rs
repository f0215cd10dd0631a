//! Tests which points lie inside a polygon.

/// The edges of one polygon's rings, listed by the bands of y that they reach into.
///
/// A point is inside if an odd number of edges lie to its east. A point on an edge belongs to one
/// side only, so polygons that share a border share no point.
///
/// ```
/// use smoothier_engine::verify::Outline;
///
/// let square = Outline::new(&[[[0.0, 0.0], [0.0, 2.0]], [[2.0, 2.0], [2.0, 0.0]]], None);
/// assert!(square.holds([1.0, 1.0]) && square.holds([0.0, 0.0]) && !square.holds([2.0, 1.0]));
/// ```
pub struct Outline {
    /// The edges that reach into each of some equal bands of y. An edge has its lower end first.
    bands: Vec<Vec<Edge>>,
    /// The least x and y of any edge.
    low: [f64; 2],
    /// The greatest x and y of any edge.
    high: [f64; 2],
    bands_per_unit: f64,
    /// The distance after which x repeats, as a longitude does.
    period: Option<f64>,
}

/// A straight edge, as the x and the y of each of its two ends.
pub type Edge = [[f64; 2]; 2];

impl Outline {
    /// Lists the `edges` by band, and drops any edge with a coordinate that is not finite.
    pub fn new(edges: &[Edge], period: Option<f64>) -> Self {
        let is_usable =
            |edge: &&Edge| edge.as_flattened().iter().all(|coordinate| coordinate.is_finite());
        let edges: Vec<_> = edges.iter().filter(is_usable).collect();
        let ends = |axis: usize| edges.iter().flat_map(move |edge| edge.map(|end| end[axis]));
        let low = [0, 1].map(|axis| ends(axis).fold(f64::INFINITY, f64::min));
        let high = [0, 1].map(|axis| ends(axis).fold(f64::NEG_INFINITY, f64::max));
        let band_count = edges.len().clamp(1, 1024);
        let bands_per_unit = band_count as f64 / (high[1] - low[1]);
        let mut outline =
            Self { bands: vec![Vec::new(); band_count], low, high, bands_per_unit, period };
        for &[first, second] in edges {
            let edge = if first[1] < second[1] { [first, second] } else { [second, first] };
            let bands = outline.band(edge[0][1])..=outline.band(edge[1][1]);
            outline.bands[bands].iter_mut().for_each(|band| band.push(edge));
        }
        outline
    }

    /// Returns the index of the band that holds `y`.
    fn band(&self, y: f64) -> usize {
        (((y - self.low[1]) * self.bands_per_unit) as usize).min(self.bands.len() - 1)
    }

    /// Returns whether a point lies inside the polygon.
    #[inline]
    pub fn holds(&self, [mut x, y]: [f64; 2]) -> bool {
        if !(self.low[1]..self.high[1]).contains(&y) {
            return false;
        }
        if let Some(period) =
            self.period.filter(|period| x < self.low[0] || x >= self.low[0] + period)
        {
            x -= period * ((x - self.low[0]) / period).floor();
        }
        let is_east = |[[x0, y0], [x1, y1]]: &&Edge| {
            (*y0..*y1).contains(&y) && x0 + (x1 - x0) * (y - y0) / (y1 - y0) > x
        };
        (self.low[0]..=self.high[0]).contains(&x)
            && self.bands[self.band(y)].iter().filter(is_east).count() % 2 == 1
    }
}
