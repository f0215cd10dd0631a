//! The weights of a tapered window, as a polynomial that runs in SIMD vectors.
//!
//! A Gaussian weight is an exponential of an arcsine, which is slow one value at a time. It is also
//! a smooth function of the haversine of the distance, so a short Chebyshev series matches it to
//! rounding.
//!
//! - A *cap* is a window on the sphere, and its *profile* gives the weight at each distance. It is
//!   *flat* if the profile is constant, and otherwise *tapered*.
//! - An *arc* is the part of a cap in one column of the grid, which is a circle of latitude.
//! - The *haversine* of an angle is `sin(angle / 2)^2`.
//! - The *separation* of two cells is a haversine, as [`Taper`] defines it. It is
//!   `along + cosines * turn`, where `along` and `cosines` depend on the two latitudes, and the
//!   *turn* on the difference in longitude.
//! - A *wide* window covers more than half of the sphere.

use super::geometry::{haversine, Cap};
use crate::error::Result;
use crate::runtime::{load, multiply_add, store_vector, Runtime, Vectors, MOST_LANES};
use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::Range;

/// A weight below this share of the center's is lost in the rounding of any sum.
const NEGLIGIBLE_WEIGHT: f64 = 1e-17;
/// The number of points at which the series is fitted, and so the most terms that it can have.
const NODES: usize = 64;
/// The number of vectors that are evaluated side by side, so that no multiplication waits for
/// another.
const CHAINS: usize = 4;
/// A buffer for [`Taper::weigh`] holds a multiple of this many values.
pub(super) const BATCH: usize = CHAINS * MOST_LANES;

/// A cap's profile, as a function of the *separation* of two cells.
///
/// The separation is the haversine of their distance. For a window that covers more than half of
/// the sphere it is the haversine of the distance to the antipode, which keeps its digits there.
pub(super) struct Taper {
    /// The flat window of the cells whose weight is not negligible.
    pub support: Cap,
    /// Whether the window covers over half of the sphere.
    pub is_wide: bool,
    /// The lowest value of the series' variable, which is the separation, or its square root for a
    /// wide window.
    low: f64,
    /// The factor that stretches the variable's range to a width of 2.
    scale: f64,
    coefficients: Vec<f64>,
}

impl Taper {
    /// Fits the series to the profile of a `cap`.
    pub fn new(cap: &Cap) -> Self {
        let support = cap.within(NEGLIGIBLE_WEIGHT);
        let radius = support.radius();
        // The distance is not smooth in the haversine at the antipode, but is in the cosine of half
        // the distance. That cosine is the square root of a wide window's separation.
        let is_wide = radius > FRAC_PI_2;
        let (low, high) =
            if is_wide { ((radius / 2.0).cos(), 1.0) } else { (0.0, haversine(radius)) };
        let weight = |place: f64| {
            let variable = low + (high - low) * (place + 1.0) / 2.0;
            cap.profile.weight(2.0 * if is_wide { variable.acos() } else { variable.sqrt().asin() })
        };
        Self {
            support,
            is_wide,
            low,
            scale: 2.0 / (high - low).max(1e-300),
            coefficients: chebyshev_series(weight),
        }
    }

    /// Returns the separation's term from a pair: one for a distance, and one for the distance to
    /// the antipode.
    pub fn choose(&self, [near, far]: [f64; 2]) -> f64 {
        if self.is_wide {
            far
        } else {
            near
        }
    }

    /// Replaces each separation by its weight. The length must be a multiple of [`BATCH`]. A
    /// separation beyond the support gives nonsense.
    #[inline(always)]
    pub fn weigh<S: Vectors>(&self, simd: S, separations: &mut [f64]) {
        if self.is_wide {
            separations.iter_mut().for_each(|separation| *separation = separation.sqrt());
        }
        let zero = simd.splat_f64s(0.0);
        let (scale, shift) = (simd.splat_f64s(self.scale), -1.0 - self.low * self.scale);
        for values in separations.chunks_exact_mut(CHAINS * S::F64_LANES) {
            // 1. Map each variable to its place from -1 to 1.
            let (mut places, mut doubled) = ([zero; CHAINS], [zero; CHAINS]);
            for chain in 0..CHAINS {
                let variable = load::<S>(values, chain * S::F64_LANES);
                places[chain] = multiply_add(simd, variable, scale, simd.splat_f64s(shift));
                doubled[chain] = simd.add_f64s(places[chain], places[chain]);
            }
            // 2. Add up the series from its last term, by Clenshaw's recurrence.
            let (mut latest, mut earlier) = ([zero; CHAINS], [zero; CHAINS]);
            for &coefficient in self.coefficients[1..].iter().rev() {
                for chain in 0..CHAINS {
                    let term = simd.sub_f64s(simd.splat_f64s(coefficient), earlier[chain]);
                    earlier[chain] = latest[chain];
                    latest[chain] = multiply_add(simd, doubled[chain], latest[chain], term);
                }
            }
            // 3. Add the constant term, and keep rounding from making a weight negative.
            for chain in 0..CHAINS {
                let term = simd.sub_f64s(simd.splat_f64s(self.coefficients[0]), earlier[chain]);
                let weight = multiply_add(simd, places[chain], latest[chain], term);
                store_vector(simd, values, chain * S::F64_LANES, simd.max_f64s(weight, zero));
            }
        }
    }

    /// Returns the column and the total weight, area included, of each arc of the window around a
    /// cell in `column`.
    pub fn arc_weights(&self, runtime: &Runtime, column: usize) -> Vec<(isize, f64)> {
        let (arcs, lattice) = (self.support.arcs(column), self.support.lattice);
        let longest = arcs.iter().map(|arc| -arc.rows.start).max().unwrap_or(0);
        let turns: Vec<_> = (0..=longest).map(|offset| self.choose(lattice.turn(offset))).collect();
        let (mut totals, mut weights) = (Vec::new(), Vec::new());
        vectorized!(runtime.instructions, |simd| for arc in &arcs {
            let (along, cosines) = self.support.haversines(column, arc);
            let count = arc.rows.start.unsigned_abs() + 1;
            weights.resize(count.next_multiple_of(BATCH), 0.0);
            let along = self.choose(along);
            for (separation, turn) in weights.iter_mut().zip(&turns) {
                *separation = along + cosines * turn;
            }
            self.weigh(simd, &mut weights);
            // An arc that goes all the way round may hold its farthest offset on one side only.
            let sides = [&weights[1..count], &weights[..arc.rows.end as usize]];
            totals.push((arc.column, arc.area * (sum(sides[0]) + sum(sides[1]))));
        });
        totals
    }
}

impl Cap {
    /// Returns the sum of the weights in the window of a cell in each of some `columns`, on the
    /// grid and beyond it.
    pub(crate) fn total_weights(
        &self,
        runtime: &Runtime,
        columns: Range<usize>,
    ) -> Result<Vec<f64>> {
        let taper = (!self.is_flat()).then(|| Taper::new(self));
        let cost = 200.0 * (columns.len() * self.reach()) as f64;
        runtime.map(columns.collect(), cost, |runtime, column| {
            Ok(match &taper {
                Some(taper) => taper.arc_weights(runtime, column).iter().map(|arc| arc.1).sum(),
                None => self.arcs(column).iter().map(|arc| arc.area * arc.rows.len() as f64).sum(),
            })
        })
    }
}

/// Returns the sum of some `values`, added in an order that runs in vectors.
#[inline(always)]
fn sum(values: &[f64]) -> f64 {
    let (vectors, rest) = values.as_chunks::<MOST_LANES>();
    let mut lanes = [0.0; MOST_LANES];
    for vector in vectors {
        lanes = std::array::from_fn(|lane| lanes[lane] + vector[lane]);
    }
    lanes.iter().chain(rest).sum()
}

/// Returns the coefficients of the Chebyshev series of a `function` from -1 to 1, without the last
/// ones that are only rounding error.
fn chebyshev_series(function: impl Fn(f64) -> f64) -> Vec<f64> {
    let cosines: Vec<_> =
        (0..4 * NODES).map(|step| (PI * step as f64 / (2 * NODES) as f64).cos()).collect();
    let values: Vec<_> = (0..NODES).map(|node| function(cosines[2 * node + 1])).collect();
    let coefficient = |degree: usize| {
        let term = |node: usize| values[node] * cosines[degree * (2 * node + 1) % (4 * NODES)];
        (0..NODES).map(term).sum::<f64>() * if degree == 0 { 1.0 } else { 2.0 } / NODES as f64
    };
    let mut series: Vec<_> = (0..NODES).map(coefficient).collect();
    let last = series.iter().rposition(|coefficient| coefficient.abs() > 2.0 * f64::EPSILON);
    series.truncate(last.unwrap_or(0) + 1);
    series
}
