//! Tests the bins of reliability, thresholds that are given by cell, and the power in each band of
//! wavelengths.

mod common;

use common::trial::*;
use common::*;
use fastrand::Rng;
use smoothier_engine::verify::*;
use smoothier_engine::waves::Domain;
use smoothier_engine::window::Window;
use smoothier_engine::Layer;
use std::f64::consts::PI;

#[test]
fn reliability_matches_its_definition_on_every_instruction_set() {
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let (trial, bin_count) = (Trial::new(rng), pick(rng, &[1, 3, 10]));
        let sides = [rng.usize(1..8), rng.usize(1..8)];
        let mut want = vec![[0.0; 4]; THRESHOLDS.len() * bin_count];
        for (bins, threshold) in want.chunks_mut(bin_count).zip(THRESHOLDS) {
            for [_, chance, event] in trial.fractions(&box_weights(sides), threshold) {
                let bin = (chance * bin_count as f64 - 1e-10).ceil().max(1.0) as usize - 1;
                let terms = [1.0, event, chance, (chance - event).powi(2)];
                bins[bin].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
        }
        for runtime in runtimes() {
            let got = trial.run(|cases, setup| {
                reliability_cases(&runtime, cases, setup, &[Window::Box(sides)], bin_count).unwrap()
            });
            let sums = |bin: &Bin| [bin.cells, bin.events, bin.probability, bin.squared_error];
            assert_sums(&got.iter().flat_map(sums).collect::<Vec<_>>(), want.as_flattened(), seed);
        }
    }
}

#[test]
fn constant_fields_of_thresholds_give_the_sums_of_their_values() {
    for seed in 0..60 {
        let trial = Trial::new(&mut Rng::with_seed(seed));
        let maps = THRESHOLDS.map(|value| grid(trial.fields[0].dim().into(), |_, _| value));
        let views = maps.each_ref().map(|map| map.view());
        let layers = views.each_ref().map(|view| view as &dyn Layer);
        let by_cell = Some(CellThresholds { layers: &layers, slack: 0.0 });
        for runtime in runtimes() {
            let score = |cell_thresholds, values: &[f64]| {
                let results = trial.run(|cases, setup| {
                    let thresholds = Thresholds::Values { observed: values, forecast: values };
                    let setup = Setup { thresholds, cell_thresholds, ..*setup };
                    score_cases(&runtime, cases, &setup, &[Window::Box([3, 5])], Methods::default())
                });
                let sums = |sums: &Sums| (sums.counts, sums.fss_error, sums.fss_reference);
                results.unwrap().iter().map(sums).collect::<Vec<_>>()
            };
            assert_eq!(score([by_cell; 2], &[-7.0; 3]), score([None; 2], &THRESHOLDS));
        }
    }
}

/// Returns the power of each band of a field, from the longest wavelength down, in each runtime.
fn powers(field: ndarray::Array2<f64>, domain: Domain) -> Vec<Vec<f64>> {
    let fields = vec![field.clone(), field];
    let trial = Trial { fields, mask: None, ..Trial::new(&mut Rng::with_seed(0)) };
    let powers_in = |runtime: &_| {
        let bands = trial.run(|cases, setup| power_cases(runtime, cases, setup, domain, true));
        bands.unwrap().iter().rev().map(|power| power.forecast).collect::<Vec<_>>()
    };
    assert_eq!(powers_in(&runtime(1)), powers_in(&runtime(3)));
    runtimes().iter().map(powers_in).collect()
}

/// Asserts that in each runtime one `band` has the power `want`, and the other bands have none.
fn assert_only_band(by_runtime: &[Vec<f64>], band: usize, want: f64) {
    for powers in by_runtime {
        assert!((powers[band - 1] / want - 1.0).abs() < 1e-10, "{}", powers[band - 1]);
        assert!((powers.iter().sum::<f64>() / want - 1.0).abs() < 1e-10);
    }
}

#[test]
fn a_cosine_lands_in_its_band() {
    let wave =
        |count: f64, place: usize, side: f64| (PI * count * (place as f64 + 0.5) / side).cos();
    let field = grid([301, 602], |row, column| wave(30.0, row, 301.0) * wave(80.0, column, 602.0));
    assert_only_band(&powers(field, Domain::Plane { spacing: [1.0; 2] }), 50, 0.25);
}

#[test]
fn a_harmonic_lands_in_its_degree() {
    let latitudes: Vec<_> = (0..=120).map(|row| PI * (0.5 - f64::from(row) / 120.0)).collect();
    for order in [1, 60, 117] {
        let field = grid([240, 121], |row, column| {
            let (sine, cosine) = latitudes[column].sin_cos();
            sine * cosine.powi(order) * (f64::from(order) * PI * row as f64 / 120.0).sin()
        });
        // The mean of a power of the cosine over the sphere is a product of Wallis's.
        let wallis: f64 = (1..=order).map(|step| 1.0 / (1.0 + 0.5 / f64::from(step))).product();
        let by_runtime = powers(field, Domain::Sphere { latitudes: &latitudes, longitudes: 240 });
        assert_only_band(&by_runtime, order as usize + 1, wallis / f64::from(2 * order + 3) / 2.0);
    }
}
