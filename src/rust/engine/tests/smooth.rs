//! Tests every path of smoothing against the definition of convolution, and tests the planner's
//! choice among the paths. A *path* is one algorithm, such as running sums or the FFT.

mod common;

use common::*;
use fastrand::Rng;
use ndarray::Array2;
use smoothier_engine::smooth::{Missing, Options, Path, Smoother};
use smoothier_engine::window::disk_weights;
use smoothier_engine::{Boundary, Error, Kernel, Shape};

const SIDES: [usize; 10] = [1, 1, 2, 3, 4, 7, 8, 13, 17, 31];
const MISSING_MODES: [Missing; 4] =
    [Missing::Omit, Missing::Fill, Missing::Zero, Missing::Propagate];

/// Makes a random kernel that `path` can take. A weight that is drawn at random is 0, or lies
/// between `lowest` and `lowest + 1`.
fn kernel_for(rng: &mut Rng, path: Path, sides: Shape, lowest: f64) -> Array2<f64> {
    let mut weight = || if rng.u8(..6) == 0 { 0.0 } else { lowest + rng.f64() };
    let [down, across] = sides.map(|side| (0..side).map(|_| weight()).collect::<Vec<_>>());
    let free = grid(sides, |_, _| weight());
    let is_symmetric = rng.bool();
    grid(sides, |row, column| {
        let fold =
            |tap: usize, side: usize| if is_symmetric { tap.min(side - 1 - tap) } else { tap };
        let (row, column) = (fold(row, sides[0]), fold(column, sides[1]));
        match path {
            Path::RunningSums => 0.3,
            Path::Separable => down[row] * across[column],
            Path::Direct | Path::Fft => free[[row, column]],
        }
    })
}

fn options(boundary: Boundary, missing: Missing, path: Path) -> Options {
    Options { boundary: [boundary; 2], missing, path: Some(path) }
}

#[test]
fn every_path_matches_the_definition() {
    let runtimes = runtimes();
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let path = PATHS[seed as usize % 4];
        let boundary = [pick(rng, &BOUNDARIES), pick(rng, &BOUNDARIES)];
        let options = Options { boundary, missing: pick(rng, &MISSING_MODES), path: Some(path) };
        let rescales = boundary.contains(&Boundary::Renormalize)
            || matches!(options.missing, Missing::Omit | Missing::Fill);
        let (shape, sides) =
            ([pick(rng, &SIDES), pick(rng, &SIDES)], [pick(rng, &SIDES), pick(rng, &SIDES)]);
        let kernel = kernel_for(rng, path, sides, if rescales { 0.05 } else { -0.5 });
        let mut field =
            if rng.bool() { rain(rng, shape) } else { grid(shape, |_, _| rng.f64() - 0.5) };
        if rng.bool() {
            punch_holes(rng, &mut field);
        }
        let want = naive_smooth(&field, &kernel, options);
        for runtime in &runtimes {
            let got = smooth(runtime, &field, Kernel::dense(kernel.view()), options);
            assert_close(&got, &want, 1e-11, &format!("seed {seed}"));
        }
    }
}

#[test]
fn weights_beyond_a_small_field_still_count_under_zero_edges() {
    let (field, kernel) =
        (grid([2, 1], |_, _| 1.0), grid([7, 1], |tap, _| [5, 0, 2, 0, 0, 0, 0][tap].into()));
    let options = options(Boundary::Zero, Missing::Omit, Path::Direct);
    let got = smooth(&runtime(1), &field, Kernel::dense(kernel.view()), options);
    assert_eq!(got, grid([2, 1], |i, _| [2.0, 0.0][i]));
}

#[test]
fn lines_of_every_length_match_the_definition() {
    let rng = &mut Rng::with_seed(3);
    let field = grid([150, 2], |_, _| rng.f64());
    for length in (1..140).chain([511, 1024, 1100]) {
        for path in [Path::RunningSums, Path::Separable] {
            let kernel = kernel_for(rng, path, [length, 1], 0.1);
            let options = options(Boundary::Periodic, Missing::Zero, path);
            let want = naive_smooth(&field, &kernel, options);
            for runtime in runtimes() {
                let got = smooth(&runtime, &field, Kernel::dense(kernel.view()), options);
                assert_close(&got, &want, 1e-13, &format!("length {length}"));
            }
        }
    }
}

#[test]
fn transforms_of_every_radix_match_the_definition_on_both_axes() {
    let rng = &mut Rng::with_seed(4);
    let options = options(Boundary::Periodic, Missing::Zero, Path::Fft);
    // The field is so short that a transform is the first length to hold the kernel.
    for length in [8, 16, 24, 32, 40, 48, 64, 72, 80, 96, 120, 128, 144, 240, 512, 1152] {
        for sides in [[length - 2, 2], [2, length - 2]] {
            let (field, kernel) = (grid([3, 3], |_, _| rng.f64()), grid(sides, |_, _| rng.f64()));
            let want = naive_smooth(&field, &kernel, options);
            for runtime in runtimes() {
                let got = smooth(&runtime, &field, Kernel::dense(kernel.view()), options);
                assert_close(&got, &want, 1e-13, &format!("sides {sides:?}"));
            }
        }
    }
}

#[test]
fn tiles_join_without_seams_for_any_thread_count() {
    for seed in 0..16 {
        let rng = &mut Rng::with_seed(seed);
        let path = PATHS[seed as usize % 4];
        let shape = pick(rng, &[[409, 331], [20011, 5], [3, 20011]]);
        let sides = [rng.usize(2..10), rng.usize(2..10)];
        let kernel = kernel_for(rng, path, sides, 0.05);
        let mut field = rain(rng, shape);
        punch_holes(rng, &mut field);
        let options = options(pick(rng, &BOUNDARIES), pick(rng, &MISSING_MODES), path);
        let [alone, shared] = [1, 3].map(|threads| {
            smooth(&runtime(threads), &field, Kernel::dense(kernel.view()), options)
        });
        assert_close(
            &alone,
            &naive_smooth(&field, &kernel, options),
            1e-11,
            &format!("seed {seed}"),
        );
        assert_eq!(alone.mapv(f64::to_bits), shared.mapv(f64::to_bits));
    }
}

#[test]
fn the_planner_reads_the_values() {
    let rng = &mut Rng::with_seed(1);
    let field = grid([500, 500], |_, _| 1.0);
    let options = Options { boundary: [Boundary::Zero; 2], missing: Missing::Zero, path: None };
    for (path, side) in PATHS.into_iter().zip([65, 33, 3, 65]) {
        let kernel = kernel_for(rng, path, [side; 2], 0.1);
        let smoother =
            Smoother::new(&runtime(1), Kernel::dense(kernel.view()), &[&field.view()], options);
        assert_eq!(smoother.unwrap().path(), path);
    }
}

#[test]
fn a_huge_value_stays_inside_its_window() {
    let rng = &mut Rng::with_seed(2);
    let calm = grid([120, 110], |_, _| rng.f64());
    let mut spiked = calm.clone();
    spiked[[10, 10]] = 1e15;
    for path in [Path::RunningSums, Path::Separable, Path::Direct] {
        let kernel = kernel_for(rng, path, [9, 9], 0.1);
        let options = options(Boundary::Renormalize, Missing::Omit, path);
        let [want, got] = [&calm, &spiked]
            .map(|field| smooth(&runtime(1), field, Kernel::dense(kernel.view()), options));
        for ((i, j), value) in got.indexed_iter().filter(|((i, j), _)| *i.max(j) > 14) {
            assert_eq!(*value, want[[i, j]]);
        }
    }
}

#[test]
fn a_wide_separable_kernel_takes_the_fft_only_on_even_values() {
    let side: Vec<_> = (1..=501).map(f64::from).collect();
    let options = Options { boundary: [Boundary::Zero; 2], missing: Missing::Omit, path: None };
    let pairs = [[1.0, 3.0], [0.0, 3.0], [1.0, 1e15], [0.0, -1e15], [1.0, f64::NAN]];
    let paths = pairs.map(|[most, one]| {
        let field = grid([1500, 1500], |i, j| if (i, j) == (700, 9) { one } else { most });
        Smoother::new(&runtime(1), Kernel::outer(&side, &side), &[&field.view()], options)
            .unwrap()
            .path()
    });
    assert_eq!(paths, [Path::Fft, Path::Fft, Path::Separable, Path::Separable, Path::Separable]);
}

#[test]
fn fft_noise_never_shows() {
    let kernel = disk_weights(&runtime(1), [9.0; 2]).unwrap();
    let field = grid([90, 90], |i, j| match (i, j) {
        (5, 5) => 1e6,
        (50.., _) => f64::NAN,
        _ => 0.0,
    });
    let options = options(Boundary::Renormalize, Missing::Fill, Path::Fft);
    let got = smooth(&runtime(1), &field, Kernel::dense(kernel.view()), options);
    for ((i, j), &value) in got.indexed_iter() {
        assert_eq!(value.is_nan(), i > 58, "at {i}, {j}");
        assert!(
            value.is_nan() || value == 0.0 || (value > 0.0 && i.max(j) < 15),
            "{value} at {i}, {j}"
        );
    }
}

#[test]
fn a_far_tail_still_fills_a_gap() {
    let kernel = grid([41, 41], |a, b| {
        let (a, b) = (a as f64 - 20.0, b as f64 - 20.0);
        (-(a * a + b * b + a * b) / 8.0).exp()
    });
    let field = grid([60, 40], |i, j| if i < 20 { (i + j) as f64 } else { f64::NAN });
    let options = options(Boundary::Renormalize, Missing::Fill, Path::Fft);
    let got = smooth(&runtime(1), &field, Kernel::dense(kernel.view()), options);
    assert_close(&got, &naive_smooth(&field, &kernel, options), 1e-9, "tail");
}

#[test]
fn values_that_are_not_finite_are_errors() {
    let kernel = grid([3, 3], |_, _| 1.0);
    for path in PATHS {
        for (value, error) in [
            (f64::NEG_INFINITY, Error::Infinite { layer: 0, cell: [4, 2] }),
            (1e308, Error::Overflow),
        ] {
            let field = grid([6, 5], |i, j| if i >= 4 && j >= 2 { value } else { f64::NAN });
            let (runtime, layer) = (runtime(1), field.view());
            let options = options(Boundary::Zero, Missing::Zero, path);
            let smoother =
                Smoother::new(&runtime, Kernel::dense(kernel.view()), &[&layer], options).unwrap();
            assert_eq!(smoother.apply(&runtime, &[&layer], &mut [0.0; 30], None), Err(error));
        }
    }
}

#[test]
fn disk_weights_are_the_areas_of_fine_sampling() {
    for radius in [0.6, 1.0, 2.5, 4.3] {
        let weights = disk_weights(&runtime(1), [radius; 2]).unwrap();
        let middle = weights.nrows() as f64 / 2.0;
        let sampled = grid(weights.dim().into(), |row, column| {
            let place =
                |cell: usize, step: usize| cell as f64 + (step as f64 + 0.5) / 400.0 - middle;
            let inside = (0..160_000).filter(|point| {
                place(row, point / 400).hypot(place(column, point % 400)) <= radius
            });
            inside.count() as f64 / 160_000.0 / (std::f64::consts::PI * radius * radius)
        });
        assert_close(&weights, &sampled, 1e-3, "disk");
    }
}

#[test]
fn a_mean_stays_within_the_range_of_its_field() {
    let runtimes = runtimes();
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let path = PATHS[seed as usize % 4];
        let sides = [pick(rng, &SIDES), pick(rng, &SIDES)];
        let weights = kernel_for(rng, path, sides, 0.05);
        if weights.sum() == 0.0 {
            continue;
        }
        let kernel = &weights / weights.sum();
        let boundary = [pick(rng, &BOUNDARIES), pick(rng, &BOUNDARIES)];
        let options = Options { boundary, missing: pick(rng, &MISSING_MODES), path: Some(path) };
        let [mut low, mut high] = pick(rng, &[[200.0, 200.0], [0.0, 1.0], [-7.3, -0.1f64]]);
        let mut field = grid([70, 45], |i, _| if i < 40 { high } else { low });
        let has_holes = rng.bool();
        if has_holes {
            punch_holes(rng, &mut field);
        }
        if boundary.contains(&Boundary::Zero) || (has_holes && options.missing == Missing::Zero) {
            [low, high] = [low.min(0.0), high.max(0.0)];
        }
        let want = naive_smooth(&field, &kernel, options);
        for runtime in &runtimes {
            let got = smooth(runtime, &field, Kernel::dense(kernel.view()), options);
            assert!(!got.iter().any(|&mean| mean < low || mean > high), "seed {seed}");
            assert_close(&got, &want, 1e-11, &format!("seed {seed}"));
        }
    }
}
