//! Splits a field on the sphere into spherical harmonics.
//!
//! Each column of the field is a *parallel*, a circle of latitude, and the parallels reach from
//! pole to pole. A harmonic's *order* is its number of waves around a parallel. Its *degree* is its
//! total wavenumber, which is at least its order, and is the *band* to which it belongs. *Gauss's
//! nodes* are the latitudes of Gaussian quadrature, and come in pairs that mirror each other at the
//! equator.
//!
//! An FFT along each parallel splits the field by order. Along the meridian, the part of an even
//! order is a polynomial in the sine of the latitude, and the part of an odd order is such a
//! polynomial times the cosine. Those polynomials are interpolated onto Gauss's nodes, where their
//! products with the Legendre functions are integrated exactly. So one method serves Gaussian and
//! regular grids, with or without their poles, and reaches a wavelength of about two cells.

use super::legendre::Nodes;
use super::Basis;
use crate::error::Result;
use crate::fft::real_forward;
use crate::runtime::{ensure_room, Runtime, Scratch};
use ndarray::{Array1, Array2};
use num_complex::Complex64;
use std::f64::consts::SQRT_2;

/// The highest degree that is computed. Beyond it, the Legendre functions leave the range of
/// doubles.
const HIGHEST_DEGREE: usize = 3000;

/// The cosine of the latitude below which a parallel is a pole.
const POLE_COSINE: f64 = 1e-6;

/// How many orders one job takes.
const JOB_ORDERS: usize = 32;

/// The basis of spherical harmonics on one global grid.
pub(super) struct Harmonics {
    /// The number of cells that go round a parallel once.
    longitudes: usize,
    top_degree: usize,
    top_order: usize,
    nodes: Nodes,
    /// The matrices from the grid's parallels to Gauss's nodes, for the even and for the odd
    /// orders.
    interpolations: [Array2<f64>; 2],
    /// The orders of each job, which are all even or all odd.
    jobs: Vec<Vec<usize>>,
    /// The degree of each coefficient. The coefficients follow the orders of the jobs, and each
    /// order has a real and an imaginary one for each of its degrees.
    bands: Vec<u32>,
}

impl Harmonics {
    /// Plans the transform of a grid whose parallels are at these `latitudes`, in radians, and have
    /// this many `longitudes`.
    pub fn new(latitudes: &[f64], longitudes: usize) -> Result<Self> {
        let parallels = latitudes.len();
        ensure_room::<f64>(4 * parallels * parallels)?;
        let poles = latitudes.iter().filter(|latitude| latitude.cos() < POLE_COSINE).count();
        // The longitudes limit the order, and the number of parallels limits the degree.
        let resolved_order = (longitudes - 1) / 2;
        let wanted_degree = resolved_order.max(parallels.div_ceil(2)).min(HIGHEST_DEGREE);
        let top_degree = wanted_degree.min(parallels - poles.max(1));
        let top_order = resolved_order.min(top_degree);
        let nodes = Nodes::new(parallels.div_ceil(2));

        let mut jobs = Vec::new();
        for parity in 0..2 {
            let orders: Vec<_> = (parity..=top_order).step_by(2).collect();
            jobs.extend(orders.chunks(JOB_ORDERS).map(<[usize]>::to_vec));
        }
        let degrees = jobs.iter().flatten().flat_map(|&order| order..=top_degree);
        let bands = degrees.flat_map(|degree| [degree as u32; 2]).collect();
        let interpolations = [false, true].map(|is_odd| interpolation(latitudes, &nodes, is_odd));
        Ok(Self { longitudes, top_degree, top_order, nodes, interpolations, jobs, bands })
    }

    /// Returns the Fourier coefficients of each parallel in turn, up to the top order.
    fn split_by_order(&self, runtime: &Runtime, cells: &mut [f64]) -> Result<Scratch<Complex64>> {
        let (parallels, orders) = (self.interpolations[0].nrows(), self.top_order + 1);
        let mut waves = Scratch::<Complex64>::stale(parallels * orders)?;
        let (transform, cost) = (real_forward(self.longitudes), 4.0 * cells.len() as f64);
        let jobs = cells.chunks_mut(cells.len() / parallels).zip(waves.chunks_mut(orders));
        runtime.map(jobs.collect(), cost, |_, (cells, waves)| {
            let mut spectrum = transform.make_output_vec();
            transform.process(&mut cells[..self.longitudes], &mut spectrum).expect("it fits");
            waves.copy_from_slice(&spectrum[..orders]);
            Ok(())
        })?;
        Ok(waves)
    }
}

impl Basis for Harmonics {
    fn coefficients(&self, runtime: &Runtime, mut cells: Scratch<f64>) -> Result<Scratch<f64>> {
        // 1. Split each parallel by order.
        let waves = self.split_by_order(runtime, &mut cells)?;
        let parallels = self.interpolations[0].nrows();
        let cost = 0.1 * (self.bands.len() * parallels) as f64;
        let parts = runtime.map(self.jobs.iter().collect(), cost, |runtime, orders| {
            // 2. Gather the job's orders. Each has a row for its real part, and one for its
            //    imaginary part.
            let on_grid =
                Array2::from_shape_fn((2 * orders.len(), parallels), |(row, parallel)| {
                    let order = orders[row / 2];
                    let wave = waves[parallel * (self.top_order + 1) + order];
                    // A positive order stands for its negative too.
                    let scale = if order == 0 { 1.0 } else { SQRT_2 } / self.longitudes as f64;
                    scale * [wave.re, wave.im][row % 2]
                });
            // 3. Interpolate them from the parallels onto Gauss's nodes.
            let on_nodes = on_grid.dot(&self.interpolations[orders[0] % 2]);
            // 4. Project each order onto the Legendre function of each of its degrees.
            let mut coefficients = Vec::new();
            for (row, values) in on_nodes.rows().into_iter().enumerate().step_by(2) {
                runtime.check()?;
                let parts = [values.to_vec(), on_nodes.row(row + 1).to_vec()];
                let degrees = orders[row / 2]..=self.top_degree;
                coefficients.extend(self.nodes.project(runtime, degrees, &parts));
            }
            Ok(coefficients)
        })?;
        let mut coefficients = Scratch::stale(self.bands.len())?;
        coefficients.iter_mut().zip(parts.iter().flatten()).for_each(|(to, from)| *to = *from);
        Ok(coefficients)
    }

    fn bands(&self) -> &[u32] {
        &self.bands
    }
}

/// Returns the matrix that takes one order's values on some `latitudes` to the form that
/// [`Nodes::project`] needs. The matrix has a row for each latitude. The first half of its columns
/// give the weighted sum of the values at each northern node and its southern twin, and the second
/// half give their weighted difference.
fn interpolation(latitudes: &[f64], nodes: &Nodes, is_odd: bool) -> Array2<f64> {
    // An odd order is zero at a pole, which therefore says nothing of its polynomial.
    let is_used = |latitude: f64| !is_odd || latitude.cos() >= POLE_COSINE;
    let used: Vec<_> = (0..latitudes.len()).filter(|&row| is_used(latitudes[row])).collect();
    let polynomial = Interpolant::new(used.iter().map(|&row| latitudes[row].sin()).collect());
    let pairs = nodes.sines.len();
    let mut matrix = Array2::zeros((latitudes.len(), 2 * pairs));
    let cosines: Vec<_> = latitudes.iter().map(|latitude| latitude.cos()).collect();
    for node in 0..pairs {
        let [north, south] = [1.0, -1.0].map(|side| polynomial.shares(side * nodes.sines[node]));
        for (place, &row) in used.iter().enumerate() {
            let factor = if is_odd { nodes.cosines[node] / cosines[row] } else { 1.0 };
            let weight = nodes.weights[node] * factor;
            matrix[[row, node]] = weight * (north[place] + south[place]);
            matrix[[row, pairs + node]] = weight * (north[place] - south[place]);
        }
    }
    matrix
}

/// A polynomial interpolation between some points from -1 to 1, by the barycentric formula.
struct Interpolant {
    points: Array1<f64>,
    weights: Array1<f64>,
}

impl Interpolant {
    /// Finds the barycentric weight of each point: one over the product of its differences from the
    /// other points. Each difference is doubled, which keeps the product moderate and cancels in
    /// the formula.
    fn new(points: Array1<f64>) -> Self {
        let weight = |index: usize| {
            // A partial product could still overflow, so its magnitude moves into a logarithm.
            let (mut logarithm, mut product) = (0.0, 1.0f64);
            for other in (0..points.len()).filter(|&other| other != index) {
                product *= 2.0 * (points[index] - points[other]);
                if !(1e-100..1e100).contains(&product.abs()) {
                    logarithm += product.abs().ln();
                    product = product.signum();
                }
            }
            product.signum() * (-logarithm - product.abs().ln()).exp()
        };
        Self { weights: (0..points.len()).map(weight).collect(), points }
    }

    /// Returns the share that the value at each point has in the value at `target`.
    fn shares(&self, target: f64) -> Array1<f64> {
        if self.points.iter().any(|&point| point == target) {
            return self.points.mapv(|point| f64::from(point == target));
        }
        let terms = &self.weights / (target - &self.points);
        &terms / terms.sum()
    }
}
