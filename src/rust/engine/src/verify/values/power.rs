//! Finds the variance of a forecast and of its observation in each band of wavelengths.
//!
//! A *basis* splits a field into waves, and gives the coefficient and the *band* of each wave. Band
//! 0 is the field's mean, and band `j` has `1 / j` times the wavelength of band 1. A band's *power*
//! is the sum of its squared coefficients.

use super::crps::first_infinite;
use crate::error::Result;
use crate::layer::{find, Layer, Mapped};
use crate::runtime::{ensure_room, ranges, Runtime, Scratch};
use crate::verify::events::case::{Case, Prepared, Scored, Setup};
use crate::verify::events::marking::Restricted;
use crate::waves::{Basis, Domain};

/// How many cells or coefficients one job takes.
const JOB_CELLS: usize = 1 << 15;

/// The powers in one band of one case. An ensemble has the mean of its members' powers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BandPower {
    /// The band's number, by which the wavelength of band 1 is divided to give this band's.
    pub band: usize,
    /// The number of the case's scored cells, each weighted by its area.
    pub cells: f64,
    pub forecast: f64,
    pub observed: f64,
    pub covariance: f64,
    /// The variance of the forecast less the observation.
    pub error: f64,
}

/// Returns the bands of each case, from the shortest wavelength up. A cell that is not scored takes
/// the mean of the others. Unless the cases `have_observations`, the observed field counts as flat.
pub fn power_cases(
    runtime: &Runtime,
    cases: &[Case],
    setup: &Setup,
    domain: Domain,
    have_observations: bool,
) -> Result<Vec<BandPower>> {
    let grid = cases[0].observed;
    let basis = domain.basis(runtime, grid.extent())?;
    let top_band = basis.bands().iter().fold(1, |top, &band| top.max(band)) as usize;
    ensure_room::<BandPower>(4 * cases.len() * top_band)?;
    runtime.expect_steps(cases.len() * cases[0].members.len());
    let powers = runtime.map_grids(cases.iter().collect(), grid.cells(), |runtime, case| {
        let prepared = Prepared::new(runtime, case, setup)?;
        let scored = prepared.scored();
        let transform = |layer| basis.coefficients(runtime, filled(runtime, layer, scored)?);
        let observed = match have_observations {
            true => transform(case.observed)?,
            false => Scratch::zeroed(basis.bands().len())?,
        };
        let mut totals = vec![[0.0; 4]; top_band + 1];
        for &member in case.members {
            add_products(runtime, &*basis, [&transform(member)?, &observed], &mut totals)?;
            runtime.finish_steps(1);
        }
        if !totals.as_flattened().iter().all(|total| total.is_finite()) {
            return Err(first_infinite(&prepared.fields()));
        }
        let cells = scored.cells(runtime, grid.extent());
        let band_power = |band: usize| {
            let [forecast, observed, covariance, error] =
                totals[band].map(|total| total / case.members.len() as f64);
            BandPower { band, cells, forecast, observed, covariance, error }
        };
        Ok((1..=top_band).rev().map(band_power).collect::<Vec<_>>())
    })?;
    Ok(powers.concat())
}

/// Copies a `layer`, and puts the mean of its `scored` cells in the other cells. A scored cell that
/// is missing counts as 0. The first scored value is subtracted from all, so that a large offset
/// costs no accuracy, and a constant field has no power at all.
fn filled(runtime: &Runtime, layer: &dyn Layer, scored: Scored) -> Result<Scratch<f64>> {
    let with_zeros = Mapped(layer, |value: f64| if value.is_nan() { 0.0 } else { value });
    let layer = Restricted { layer: &with_zeros, present: scored.bits };
    let Some(first) = find(&layer, |value| !value.is_nan()) else {
        return Scratch::zeroed(layer.cells());
    };
    let mut origin = [0.0];
    layer.read(first, &mut origin);
    // An infinite value must reach the powers, where it is noticed.
    origin[0] = origin[0].clamp(f64::MIN, f64::MAX);
    let shifted = Mapped(&layer, |value| value - origin[0]);

    let rows = layer.extent()[0];
    let width = JOB_CELLS.div_ceil(rows);
    let mut cells = Scratch::stale(layer.cells())?;
    let jobs = (0..).step_by(width).zip(cells.chunks_mut(width * rows)).collect();
    runtime.map(jobs, layer.cells() as f64, |_, (first, strip): (usize, &mut [f64])| {
        for (column, cells) in (first..).zip(strip.chunks_mut(rows)) {
            shifted.read([0, column], cells);
        }
        Ok(())
    })?;
    if scored.bits.is_some() {
        let mean = scored.sum(&shifted) / scored.cells(runtime, layer.extent());
        cells.iter_mut().filter(|cell| cell.is_nan()).for_each(|cell| *cell = mean);
    }
    Ok(cells)
}

/// Adds four sums over each band's coefficients to its `totals`: the squares of the `forecast`, the
/// squares of the `observed`, their products, and the squares of their differences.
fn add_products(
    runtime: &Runtime,
    basis: &dyn Basis,
    [forecast, observed]: [&[f64]; 2],
    totals: &mut [[f64; 4]],
) -> Result<()> {
    let (bands, count) = (basis.bands(), totals.len());
    let parts = runtime.map(ranges(bands.len(), JOB_CELLS), bands.len() as f64, |_, places| {
        let mut sums = vec![[0.0; 4]; count];
        let pairs = forecast[places.clone()].iter().zip(&observed[places.clone()]);
        for ((f, o), &band) in pairs.zip(&bands[places]) {
            let sums = &mut sums[band as usize];
            sums[0] += f * f;
            sums[1] += o * o;
            sums[2] += f * o;
            sums[3] += (f - o) * (f - o);
        }
        Ok(sums)
    })?;
    for part in parts {
        let pairs = totals.as_flattened_mut().iter_mut().zip(part.as_flattened());
        pairs.for_each(|(total, sum)| *total += sum);
    }
    Ok(())
}
