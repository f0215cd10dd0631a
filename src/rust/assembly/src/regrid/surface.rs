//! Stands in for a projection on a small rectangle, where a polynomial is as good and far quicker.
//!
//! A *surface* maps a target grid's coordinates `[x, y]` to a source grid's. It interpolates
//! between exact values at 6 x 6 *nodes*. A *share* is a position along a side of the rectangle,
//! from 0 to 1.

/// The shares of each side at which a surface is fitted. They crowd towards the ends.
const NODES: [f64; 6] = [0.0, 0.1, 0.35, 0.65, 0.9, 1.0];
/// The shares of each side at which a fitted surface is checked.
const CHECKS: [f64; 3] = [0.04, 0.5, 0.96];
/// The largest error that a surface may have where it is checked, in source cells.
const TOLERANCE: f64 = 1e-7;

type Weights = [f64; NODES.len()];

pub struct Surface {
    /// The exact value at each node, indexed by x and then by y.
    values: [[[f64; 2]; NODES.len()]; NODES.len()],
    /// The first and the last coordinate along each axis.
    ends: [[f64; 2]; 2],
}

/// Returns the weight of each node in the value at this `share` of a side, by Lagrange's formula.
fn weights(share: f64) -> Weights {
    NODES.map(|node| {
        let others = NODES.iter().filter(|&&other| other != node);
        others.map(|other| (share - other) / (node - other)).product()
    })
}

/// Returns the weighted sum of the `values` at one line of nodes.
#[inline(always)]
fn blend(values: &[[f64; 2]; NODES.len()], weights: &Weights) -> [f64; 2] {
    let terms = values.iter().zip(weights);
    terms.fold([0.0; 2], |sum, (value, weight)| [0, 1].map(|i| sum[i] + weight * value[i]))
}

impl Surface {
    /// Fits a surface to the function `exact` between the `ends`, or returns `None` if the function
    /// is not smooth enough there. `steps` are the sides of a source cell.
    pub fn fit(
        exact: impl Fn([f64; 2]) -> [f64; 2],
        ends: [[f64; 2]; 2],
        steps: [f64; 2],
    ) -> Option<Self> {
        let at = |shares: [f64; 2]| {
            exact([0, 1].map(|i| ends[i][0] + shares[i] * (ends[i][1] - ends[i][0])))
        };
        let surface = Self { values: NODES.map(|x| NODES.map(|y| at([x, y]))), ends };
        let fits = |x: f64, y: f64| {
            let (fitted, wanted) = (blend(&surface.row(y), &weights(x)), at([x, y]));
            (0..2).all(|i| (fitted[i] - wanted[i]).abs() <= TOLERANCE * steps[i].abs())
        };
        CHECKS.iter().all(|&x| CHECKS.iter().all(|&y| fits(x, y))).then_some(surface)
    }

    /// Returns the value at each node along x, at this `share` of the side along y.
    fn row(&self, share: f64) -> [[f64; 2]; NODES.len()] {
        let weights = weights(share);
        self.values.each_ref().map(|column| blend(column, &weights))
    }

    /// Calls `visit` with the value at each pair of some `coordinates`, row by row.
    pub fn visit(&self, coordinates: &[Vec<f64>; 2], mut visit: impl FnMut([f64; 2])) {
        let share =
            |i: usize, at: f64| (at - self.ends[i][0]) / (self.ends[i][1] - self.ends[i][0]);
        let across: Vec<_> = coordinates[0].iter().map(|&x| weights(share(0, x))).collect();
        for &y in &coordinates[1] {
            let row = self.row(share(1, y));
            across.iter().for_each(|weights| visit(blend(&row, weights)));
        }
    }
}
