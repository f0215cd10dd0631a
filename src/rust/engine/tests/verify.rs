//! Tests the scores of fractions, upscaling and quantiles against their definitions, and the fast
//! routes to the fractions against plain smoothing.

mod common;

use common::trial::*;
use common::*;
use fastrand::Rng;
use ndarray::Array2;
use smoothier_engine::smooth::Path;
use smoothier_engine::verify::*;
use smoothier_engine::window::{disk_weights, Window};
use smoothier_engine::{Boundary, Kernel};

#[test]
fn the_fused_pass_matches_the_definitions() {
    let runtimes = runtimes();
    for seed in 0..250 {
        let rng = &mut Rng::with_seed(seed);
        let trial = Trial { min_present: pick(rng, &[0.0, 0.0, 0.6, 1.0]), ..Trial::new(rng) };
        let sides = [[1, 1], [rng.usize(1..8), rng.usize(1..8)], pick(rng, &[[45, 3], [2, 80]])];
        let mut kernels = sides.map(box_weights).to_vec();
        kernels.extend([disk_weights(&runtime(1), [2.5; 2]).unwrap(), box_weights([3, 3])]);
        let mut windows = sides.map(Window::Box).to_vec();
        windows.extend([Window::Disk([2.5; 2]), Window::Weights(Kernel::dense(kernels[4].view()))]);
        let coverage = [1.0, 1.0 / kernels[1].len() as f64, 0.1, 0.04, 1.0 / 9.0];
        let methods = Methods {
            overlap: true,
            pragmatic: true,
            spread: false,
            coverage: Some(&coverage),
            hindcast: Some(Score::Ts),
            rounding_error: 0.0,
        };
        let want: Vec<_> = (THRESHOLDS.iter())
            .flat_map(|&threshold| kernels.iter().zip(coverage).map(move |pair| (threshold, pair)))
            .flat_map(|(threshold, (kernel, coverage))| {
                naive_sums(&trial.fractions(kernel, threshold), coverage)
            })
            .collect();
        for runtime in &runtimes {
            let got = trial
                .run(|cases, setup| score_cases(runtime, cases, setup, &windows, methods))
                .unwrap();
            assert_sums(&got.iter().flat_map(flatten).collect::<Vec<_>>(), &want, seed);
        }
    }
}

/// Returns the sums of the FSS on each instruction set, with four numbers for each threshold and
/// window. Also asserts that they do not depend on the methods beside the FSS, even in their
/// rounding.
fn fss_sums(trial: &Trial, windows: &[Window], path: Option<Path>) -> Vec<Vec<f64>> {
    let parts = |sums: &Sums| {
        [sums.counts.cells, sums.fss_error, sums.fss_reference, sums.observed_squares]
    };
    let score = |runtime: &_, overlap: bool| -> Vec<_> {
        let methods = Methods { overlap, ..Methods::default() };
        let sums = trial.run(|cases, setup| {
            score_cases(runtime, cases, &Setup { path, ..*setup }, windows, methods)
        });
        sums.unwrap().iter().flat_map(parts).collect()
    };
    let by_runtime: Vec<_> = runtimes().iter().map(|runtime| score(runtime, false)).collect();
    assert_eq!(by_runtime[0], score(&runtime(1), true));
    by_runtime
}

/// Asserts that boxes with these `sides` give the same sums when their events are counted as when
/// they are smoothed as kernels.
fn assert_counts(trial: &Trial, sides: &[[usize; 2]], seed: u64) {
    let weights: Vec<_> =
        sides.iter().map(|shape| shape.map(|side| vec![1.0 / side as f64; side])).collect();
    let kernels: Vec<_> =
        weights.iter().map(|[down, across]| Window::Weights(Kernel::outer(down, across))).collect();
    let want = fss_sums(trial, &kernels, Some(Path::RunningSums)).remove(0);
    for got in fss_sums(trial, &sides.iter().copied().map(Window::Box).collect::<Vec<_>>(), None) {
        assert_sums(&got, &want, seed);
    }
}

#[test]
fn many_boxes_match_smoothing_at_any_edges() {
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let trial = Trial { min_present: pick(rng, &[0.0, 0.0, 0.3, 1.0]), ..Trial::new(rng) };
        let mut side = || pick(rng, &[1, 2, 3, 8, 33, 45, 200]);
        assert_counts(&trial, &(0..18).map(|_| [side(), side()]).collect::<Vec<_>>(), seed);
    }
}

#[test]
fn shared_transforms_match_each_kernel_alone() {
    for seed in 0..24 {
        let rng = &mut Rng::with_seed(seed);
        let mut trial = Trial::new(rng);
        if seed % 3 == 0 {
            // The grid is large enough for several tiles, and for groups of kernels whose tiles
            // differ.
            trial.fields = (0..2).map(|_| rain(rng, [330, 290])).collect();
            punch_holes(rng, &mut trial.fields[0]);
            trial.mask = None;
        }
        let bell: Vec<_> = (-14..=14).map(|step| (-f64::from(step * step) / 24.5).exp()).collect();
        let bell: Vec<_> = bell.iter().map(|weight| weight / bell.iter().sum::<f64>()).collect();
        let mut skewed: Array2<f64> = grid([6, 11], |_, _| 0.1 + rng.f64());
        skewed /= skewed.sum();
        let windows = [
            Window::Disk([1.5; 2]),
            Window::Weights(Kernel::dense(skewed.view())),
            Window::Weights(Kernel::outer(&bell, &[0.5, 0.3, 0.2])),
            Window::Weights(Kernel::outer(&bell, &bell)),
            Window::Disk([50.0, 40.0]),
        ];
        let alone: Vec<_> =
            windows.iter().map(|&window| fss_sums(&trial, &[window], None).remove(0)).collect();
        let rows = (0..THRESHOLDS.len())
            .flat_map(|row| alone.iter().flat_map(move |sums| &sums[4 * row..][..4]));
        let want: Vec<_> = rows.copied().collect();
        fss_sums(&trial, &windows, None).iter().for_each(|got| assert_sums(got, &want, seed));
    }
}

#[test]
fn quantiles_match_a_sort_among_zeros_and_gaps() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let choices = [0.0, 0.0, -0.0, f64::NAN, -2.0, 3.0, f64::from(rng.i8(..))];
        let field =
            grid([rng.usize(1..40), 3], |_, _| pick(rng, &choices) * f64::from(rng.u8(1..9)));
        let mut sorted: Vec<_> = field.iter().copied().filter(|value| !value.is_nan()).collect();
        sorted.sort_by(f64::total_cmp);
        let probabilities = [rng.f64(), 1.0, 0.5, 0.5, 0.51, 0.0, rng.f64()];
        let want = probabilities.map(|share| {
            let place = share * (sorted.len() as f64 - 1.0);
            let at = |place: f64| sorted.get(place as usize).copied().unwrap_or(f64::NAN);
            at(place.floor()) + place.fract() * (at(place.ceil()) - at(place.floor()))
        });
        assert_sums(
            &quantiles(&runtime(1), &[&field.view()], &probabilities).unwrap(),
            &want,
            seed,
        );
    }
}

#[test]
fn counts_may_pass_each_width_that_holds_them() {
    // The counts of full boxes lie on both sides of each limit: that of the products, that of 15
    // bits and that of 16 bits. The grid spans two strips.
    let wide = &[75, 77, 89, 91, 127, 129, 151, 153, 181, 183, 223, 255, 257][..];
    let narrow = &[33, 35, 39, 41, 57, 59][..];
    let trials = [(0, 1, wide), (1, 1, wide), (2, 3, wide), (3, 20, narrow), (4, 1, &wide[10..])];
    for (seed, members, sides) in trials {
        let rng = &mut Rng::with_seed(seed);
        let mut field =
            |_| grid([300, 800], |i, j| if i + j < 700 { 5.0 } else { rng.u8(..6).into() });
        let mut trial = plain_trial((0..=members).map(&mut field).collect());
        if seed == 1 {
            trial.fields[0][[150, 400]] = f64::NAN;
            trial.fields[1].slice_mut(ndarray::s![.., 520..]).fill(f64::NAN);
            (trial.omit_missing, trial.boundary) = (true, [Boundary::Renormalize, Boundary::Zero]);
        }
        if seed == 4 {
            // The events that the boxes of a block share must count only in its scored cells.
            trial.mask = Some(grid([300, 800], |_, _| f64::from(rng.bool())));
        }
        for sides in sides.chunks(3) {
            assert_counts(&trial, &sides.iter().map(|&side| [side; 2]).collect::<Vec<_>>(), seed);
        }
    }
}

#[test]
fn upscaling_matches_the_definition() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let trial = Trial::new(rng);
        let sides = [rng.usize(1..7), rng.usize(1..7)];
        let cells = trial.smoothed_cells(&box_weights(sides), |value| value);
        let mut want =
            vec![cells.len() as f64, cells.iter().map(|[x, y, _]| (x - y).powi(2)).sum()];
        for threshold in THRESHOLDS {
            let event =
                |value: f64| f64::from(trial.is_event((value * 1e9).round() / 1e9, threshold));
            want.extend(table(&cells, |[x, y, _]| [event(x), event(y)], f64::min).to_array());
        }
        let comparisons = trial.run(|cases, setup| {
            upscale_cases(&runtime(2), cases, setup, &[Window::Box(sides)], None)
        });
        let Comparison { cells, squared_error, tables } = comparisons.unwrap().remove(0);
        let tables = tables.into_iter().flat_map(Table::to_array);
        assert_sums(
            &[cells, squared_error].into_iter().chain(tables).collect::<Vec<_>>(),
            &want,
            seed,
        );
    }
}

#[test]
fn the_forecast_histogram_counts_every_fraction() {
    for seed in 0..200 {
        let trial = Trial::new(&mut Rng::with_seed(seed));
        let cells = trial.fractions(&box_weights([5, 3]), THRESHOLDS[0]);
        let bins = trial
            .run(|cases, setup| forecast_histogram(&runtime(2), cases, setup, Window::Box([5, 3])))
            .unwrap();
        for bin in &bins {
            let same = cells.iter().filter(|cell| (cell[1] - bin.fraction).abs() < 1e-12);
            assert_sums(
                &[bin.cells, bin.events],
                &[same.clone().count() as f64, same.map(|cell| cell[2]).sum()],
                seed,
            );
        }
        assert_eq!(bins.iter().map(|bin| bin.cells).sum::<f64>(), cells.len() as f64);
    }
}

#[test]
fn squared_counts_may_pass_64_bits() {
    // Each window holds the whole grid, so the squared counts add up to cells^3 = 2^66.
    let trial = plain_trial(vec![
        grid([2048, 2048], |_, _| 1.0),
        grid([2048, 2048], |i, _| (i % 2) as f64),
    ]);
    let windows = [Window::Box([4095, 4095])];
    let sums = trial
        .run(|cases, setup| score_cases(&runtime(2), cases, setup, &windows, Methods::default()))
        .unwrap()[0];
    let fraction = (2048.0f64 / 4095.0).powi(2);
    let total = 2048.0 * 2048.0 * fraction * fraction;
    assert_sums(&[sums.fss_error, sums.fss_reference], &[0.25 * total, 1.25 * total], 0);
}

#[test]
fn sums_do_not_depend_on_the_thread_count() {
    let rng = &mut Rng::with_seed(7);
    let trial = plain_trial((0..2).map(|_| grid([500, 400], |_, _| 5.0 * rng.f64())).collect());
    let boxes = [[3, 3], [401, 401]].map(Window::Box);
    let windows = [boxes, [[12.0; 2], [3.0; 2]].map(Window::Disk)].concat();
    let methods = Methods { overlap: true, pragmatic: true, ..Methods::default() };
    let [alone, shared] = [1, 7].map(|threads| {
        let sums = trial
            .run(|cases, setup| score_cases(&runtime(threads), cases, setup, &windows, methods));
        sums.unwrap().iter().flat_map(flatten).map(f64::to_bits).collect::<Vec<_>>()
    });
    assert_eq!(alone, shared);
}

#[test]
fn bins_ascend_on_a_field_too_large_for_one_sort() {
    let rng = &mut Rng::with_seed(8);
    let trial = plain_trial((0..2).map(|_| grid([1500, 1500], |_, _| 2.0 * rng.f64())).collect());
    let weights = box_weights([3, 3]);
    let [counted, sorted] = [Window::Box([3, 3]), Window::Weights(Kernel::dense(weights.view()))]
        .map(|window| {
            let bins = trial
                .run(|cases, setup| forecast_histogram(&runtime(2), cases, setup, window))
                .unwrap();
            bins.iter().flat_map(|bin| [bin.fraction, bin.cells, bin.events]).collect::<Vec<_>>()
        });
    assert_sums(&sorted, &counted, 8);
}
