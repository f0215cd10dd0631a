//! Tests the windows on the sphere against sums over every pair of cells.
//!
//! Each column of a grid is a parallel, and each row a meridian. A *lattice* continues the grid's
//! spacing over the whole sphere. A *profile* gives a window's shape and its size in radians.

mod common;

use common::trial::*;
use common::*;
use fastrand::Rng;
use ndarray::Array2;
use smoothier_engine::runtime::Runtime;
use smoothier_engine::smooth::{Missing, Options};
use smoothier_engine::statistic::{Focal, Statistic};
use smoothier_engine::verify::*;
use smoothier_engine::window::{Cap, Lattice, Profile, Window};
use smoothier_engine::{Boundary, Shape};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// A grid that covers all or a part of a lattice. Angles are in degrees.
#[derive(Clone, Copy)]
struct Globe {
    shape: Shape,
    /// The number of rows that go round the sphere once.
    around: usize,
    /// The latitude of the first column.
    north: f64,
    /// The difference in latitude between neighboring columns.
    step: f64,
}

const GLOBES: [Globe; 6] = [
    // Two grids cover the whole sphere, without and with cells on the poles.
    Globe { shape: [72, 18], around: 72, north: 85.0, step: 10.0 },
    Globe { shape: [45, 19], around: 45, north: 90.0, step: 10.0 },
    // Four are regions: a plain one, one that holds a pole, one that nearly comes round, and one
    // that repeats a meridian.
    Globe { shape: [70, 21], around: 240, north: 52.0, step: 2.0 },
    Globe { shape: [33, 17], around: 90, north: -58.0, step: 2.0 },
    Globe { shape: [67, 9], around: 72, north: 70.0, step: 7.0 },
    Globe { shape: [37, 9], around: 36, north: 40.0, step: 9.0 },
];

impl Globe {
    fn lattice(self) -> Lattice {
        Lattice {
            north: self.north.to_radians(),
            steps: [TAU / self.around as f64, self.step.to_radians()],
        }
    }

    fn latitude(self, column: isize) -> f64 {
        (self.north - column as f64 * self.step).to_radians()
    }

    fn area(self, column: isize) -> f64 {
        let edge = |side: f64| {
            (self.latitude(column) + side * self.step.to_radians()).clamp(-FRAC_PI_2, FRAC_PI_2)
        };
        edge(0.5).sin() - edge(-0.5).sin()
    }

    /// Returns the weight that a cell in column `from` gives to a cell in column `to`, `offset`
    /// rows further on.
    fn weight(self, profile: Profile, [from, to]: [isize; 2], offset: isize) -> f64 {
        let (here, there) = (self.latitude(from), self.latitude(to));
        let turn = (offset as f64 * TAU / self.around as f64).rem_euclid(TAU);
        let turn = turn.min(TAU - turn);
        let across = (there.cos() * turn.sin())
            .hypot(here.cos() * there.sin() - here.sin() * there.cos() * turn.cos());
        let distance =
            across.atan2(here.sin() * there.sin() + here.cos() * there.cos() * turn.cos());
        self.area(to)
            * match profile {
                Profile::Box([width, height]) => f64::from(
                    (there - here).abs() <= height / 2.0 && turn * there.cos() <= width / 2.0,
                ),
                Profile::Disk(radius) => f64::from(distance <= radius),
                Profile::Epanechnikov(radius) => (1.0 - (distance / radius).powi(2)).max(0.0),
                Profile::Biweight(radius) => (1.0 - (distance / radius).powi(2)).max(0.0).powi(2),
                Profile::Gaussian { sigma, radius } => {
                    f64::from(distance <= radius) * (-(distance / sigma).powi(2) / 2.0).exp()
                }
            }
    }

    /// Calls `summarize` for the window around each cell. Its first argument has the weight and the
    /// place of each of the window's cells on the grid. Its second has the window's weight beyond
    /// the grid, and its whole weight.
    fn windows<T>(
        self,
        profile: Profile,
        summarize: impl Fn(&[(f64, Shape)], [f64; 2]) -> T,
    ) -> Array2<T> {
        let [rows, columns] = self.shape.map(|extent| extent as isize);
        let around = self.around as isize;
        let lattice: Vec<_> =
            (-100..100).filter(|&column| self.latitude(column).abs() <= FRAC_PI_2 + 1e-9).collect();
        let parallel =
            |j, to| (to, (0..around).map(|i| self.weight(profile, [j, to], i)).collect());
        let windows: Vec<Vec<(isize, Vec<f64>)>> = (0..columns)
            .map(|j| {
                let parallels = lattice.iter().map(|&to| parallel(j, to));
                parallels
                    .filter(|(_, weights): &(_, Vec<_>)| weights.iter().any(|&weight| weight > 0.0))
                    .collect()
            })
            .collect();
        let totals: Vec<f64> =
            windows.iter().map(|window| window.iter().flat_map(|arc| &arc.1).sum()).collect();
        Array2::from_shape_fn(self.shape, |(i, j)| {
            let (mut cells, mut beyond) = (Vec::new(), 0.0);
            for (to, weights) in &windows[j] {
                let is_on_grid = (0..columns).contains(to);
                let turned = weights.iter().cycle().skip(self.around - i % self.around);
                for (row, &weight) in
                    (0..if is_on_grid { around.max(rows) } else { around }).zip(turned)
                {
                    if weight > 0.0 && is_on_grid && row < rows {
                        cells.push((weight, [row as usize, *to as usize]));
                    } else {
                        beyond += weight;
                    }
                }
            }
            summarize(&cells, [beyond, totals[j]])
        })
    }

    /// Returns the weighted mean of the present cells in each window. Under `Boundary::Zero`, the
    /// lattice's cells beyond the grid count as zeros.
    fn means(self, profile: Profile, field: &Array2<f64>, boundary: Boundary) -> Array2<f64> {
        self.windows(profile, |cells, [beyond, _]| {
            let present = || cells.iter().filter(|cell| !field[cell.1].is_nan());
            let beyond = if boundary == Boundary::Zero { beyond } else { 0.0 };
            present().map(|cell| cell.0 * field[cell.1]).sum::<f64>()
                / (present().map(|cell| cell.0).sum::<f64>() + beyond)
        })
    }
}

/// Picks a profile whose size ranges from less than a cell to more than the sphere.
fn random_profile(rng: &mut Rng) -> Profile {
    let mut length = || pick(rng, &[0.05, 0.4, 0.4, 1.2, 1.2, 2.5 * PI]) * (0.5 + rng.f64());
    let [first, second] = [length(), length()];
    let others =
        [Profile::Epanechnikov(first), Profile::Gaussian { sigma: first / 4.0, radius: first }];
    pick(
        rng,
        &[
            Profile::Box([first, second]),
            Profile::Box([first; 2]),
            Profile::Disk(first),
            others[0],
            others[1],
        ],
    )
}

fn random_trial(rng: &mut Rng, globe: Globe) -> Trial {
    let mut trial =
        plain_trial((0..pick(rng, &[2, 2, 4])).map(|_| rain(rng, globe.shape)).collect());
    if rng.bool() {
        punch_holes(rng, &mut trial.fields[0]);
    }
    Trial {
        mask: (rng.u8(..3) == 0).then(|| grid(globe.shape, |i, _| f64::from(i > 33 || rng.bool()))),
        boundary: [pick(rng, &[Boundary::Zero, Boundary::Renormalize]); 2],
        omit_missing: rng.u8(..4) > 0,
        areas: Some(globe.lattice().areas(globe.shape[1])),
        ..trial
    }
}

/// Returns the area, the two fractions and the observed event of each cell. A cell that is not
/// scored has only zeros.
fn naive_cells(trial: &Trial, globe: Globe, profile: Profile, threshold: f64) -> Array2<[f64; 4]> {
    let events =
        [false, true].map(|forecast| trial.side(forecast, |value| f64::from(value >= threshold)));
    let [x, y] = events.each_ref().map(|field| globe.means(profile, field, trial.boundary[0]));
    let shares = globe.windows(profile, |cells, [beyond, whole]| {
        let present =
            cells.iter().filter(|cell| !trial.fields[0][cell.1].is_nan()).map(|cell| cell.0);
        (present.sum::<f64>() + if trial.boundary[0] == Boundary::Zero { beyond } else { 0.0 })
            / whole
    });
    Array2::from_shape_fn(globe.shape, |cell| {
        let is_masked = trial.mask.as_ref().is_some_and(|mask| mask[cell] == 0.0);
        match is_masked || events[0][cell].is_nan() || shares[cell] < trial.min_present - 1e-9 {
            true => [0.0; 4],
            false => [trial.areas.as_ref().unwrap()[cell.1], x[cell], y[cell], events[0][cell]],
        }
    })
}

#[track_caller]
fn assert_near(got: f64, want: f64, context: impl std::fmt::Debug) {
    assert!((got - want).abs() <= 1e-12 * want.abs().max(1.0), "{context:?}: {got} for {want}");
}

#[test]
fn scores_match_the_definition() {
    for seed in 0..120 {
        let (rng, globe) = (&mut Rng::with_seed(seed), GLOBES[seed as usize % GLOBES.len()]);
        let (mut trial, profile) = (random_trial(rng, globe), random_profile(rng));
        if globe.shape[0] <= globe.around {
            trial.min_present = pick(rng, &[0.0, 0.0, 0.7, 1.0]);
        }
        let window = Window::Sphere(Cap { lattice: globe.lattice(), profile });
        let cells = naive_cells(&trial, globe, profile, THRESHOLDS[0]);
        let sum = |term: fn([f64; 3]) -> f64| {
            cells.iter().map(|&[area, x, y, event]| area * term([x, y, event])).sum()
        };
        let want = [
            sum(|_| 1.0),
            sum(|[x, y, _]| (x - y).powi(2)),
            sum(|[x, y, _]| x * x + y * y),
            sum(|[_, y, event]| (y - event).powi(2)),
            sum(|[x, y, _]| x.min(y)),
            sum(|[x, y, _]| f64::from(x >= 0.1234 && y >= 0.1234)),
        ];
        let methods = Methods {
            overlap: true,
            pragmatic: true,
            coverage: Some(&[0.1234]),
            ..Methods::default()
        };
        for runtime in runtimes() {
            let sums = trial
                .run(|cases, setup| score_cases(&runtime, cases, setup, &[window], methods))
                .unwrap()[0];
            let got = [
                sums.counts.cells,
                sums.fss_error,
                sums.fss_reference,
                sums.pragmatic_error,
                sums.fuzzy.hits,
                sums.mincvr.hits,
            ];
            got.into_iter()
                .zip(want)
                .for_each(|(got, want)| assert_near(got, want, (seed, profile)));
        }
        let mut map = vec![0.0; 2 * cells.len()];
        trial.run(|cases, setup| skill_map(&runtime(2), cases, setup, window, &mut map)).unwrap();
        for (&got, &[_, x, y, _]) in map[cells.len()..].iter().zip(cells.t()) {
            assert_near(got, x * x + y * y, (seed, profile));
            assert!(x + y > 0.0 || got == 0.0, "seed {seed} has noise in a dry window");
        }
    }
}

#[test]
fn means_and_statistics_match_the_definition() {
    for seed in 0..120 {
        let (rng, globe) = (&mut Rng::with_seed(seed), GLOBES[seed as usize % GLOBES.len()]);
        let (trial, profile) = (random_trial(rng, globe), random_profile(rng));
        let (field, window) =
            (&trial.fields[0], Window::Sphere(Cap { lattice: globe.lattice(), profile }));
        let options = Options { boundary: trial.boundary, missing: Missing::Omit, path: None };
        let mut got = grid(globe.shape, |_, _| 1e300);
        let out = got.as_slice_memory_order_mut().unwrap();
        window.smooth(&runtime(2), &[&field.view()], (options, 0.0), None, out).unwrap();
        let want = globe.means(profile, field, trial.boundary[0]) + 0.0 * field;
        assert_close(&got, &want, 1e-12, &format!("seed {seed}"));

        if let Profile::Box(_) | Profile::Disk(_) = profile {
            let focal = Focal {
                statistic: Statistic::Sum,
                window,
                boundary: trial.boundary,
                missing: Missing::Omit,
                min_present: 0.0,
            };
            focal
                .apply(&runtime(2), &[&field.view()], got.as_slice_memory_order_mut().unwrap())
                .unwrap();
            let sums = globe.windows(profile, |cells, _| {
                cells.iter().map(|cell| field[cell.1].max(0.0)).sum::<f64>()
            });
            assert_close(&got, &(sums + 0.0 * field), 0.0, &format!("seed {seed}"));
        }
    }
}

/// A region whose windows hold hundreds of cells.
const FINE: Globe = Globe { shape: [75, 43], around: 180, north: 60.0, step: 1.0 };

/// Smooths a `field` on the grid [`FINE`] with the engine.
fn smooth_on(
    runtime: &Runtime,
    profile: Profile,
    field: &Array2<f64>,
    missing: Missing,
) -> Array2<f64> {
    let window = Window::Sphere(Cap { lattice: FINE.lattice(), profile });
    let options = Options { boundary: [Boundary::Renormalize; 2], missing, path: None };
    let mut means = grid(FINE.shape, |_, _| 1e300);
    let out = means.as_slice_memory_order_mut().unwrap();
    window.smooth(runtime, &[&field.view()], (options, 0.0), None, out).unwrap();
    means
}

/// Returns some profiles whose weights fall with the distance.
fn tapers() -> [Profile; 4] {
    let gaussian =
        |sigma: f64, truncate: f64| Profile::Gaussian { sigma, radius: sigma * truncate };
    [gaussian(0.06, 4.0), gaussian(0.02, 12.0), gaussian(0.3, 0.5), Profile::Epanechnikov(0.2)]
}

#[test]
fn a_huge_value_spoils_only_the_windows_that_hold_it() {
    let rng = &mut Rng::with_seed(2);
    let mut field = grid(FINE.shape, |i, _| if i < 45 { rng.f64() - 0.3 } else { 0.0 });
    (field[[2, 20]], field[[3, 3]], field[[74, 40]]) = (1e30, -1e13, 1e-9);
    for profile in tapers() {
        let want = FINE.means(profile, &field, Boundary::Renormalize);
        let largest = FINE.windows(profile, |cells, _| {
            cells.iter().map(|cell| field[cell.1].abs()).fold(0.0, f64::max)
        });
        assert!(largest.iter().any(|&magnitude| magnitude == 0.0));
        for runtime in runtimes() {
            let got = smooth_on(&runtime, profile, &field, Missing::Omit);
            for ((cell, got), want) in got.indexed_iter().zip(&want) {
                let is_near = (got - want).abs() <= 1e-10 * largest[cell];
                assert!(is_near, "{profile:?}: {got} for {want} at {cell:?}");
            }
        }
    }
}

#[test]
fn windows_at_the_edge_of_a_large_gap_keep_their_digits() {
    let rng = &mut Rng::with_seed(3);
    let field = grid(FINE.shape, |i, j| if i + j / 3 < 38 { 1.0 + rng.f64() } else { f64::NAN });
    for profile in tapers() {
        let filled = FINE.means(profile, &field, Boundary::Renormalize);
        let gaps = FINE
            .windows(profile, |cells, _| cells.iter().map(|cell| 0.0 * field[cell.1]).sum::<f64>());
        for runtime in runtimes() {
            let context = format!("{profile:?}");
            assert_close(
                &smooth_on(&runtime, profile, &field, Missing::Fill),
                &filled,
                1e-10,
                &context,
            );
            let propagated = smooth_on(&runtime, profile, &field, Missing::Propagate);
            assert_close(&propagated, &(&filled + &gaps), 1e-12, &context);
        }
    }
}

/// Compares the sums from counting with those from smoothing each side's events. The grids have
/// several strips, and 40 members put more events on one parallel of a window than 16 bits hold.
#[test]
fn large_windows_keep_their_digits_on_any_number_of_threads() {
    let rng = &mut Rng::with_seed(1);
    for (shape, members, width) in
        [([1800, 40], 40, 4.0), ([200, 1100], 1, 0.2), ([330, 400], 2, 0.9)]
    {
        let lattice = Lattice { north: FRAC_PI_2, steps: [TAU / 1800.0, PI / 1200.0] };
        let mut field = |_| {
            grid(shape, |i, j| if j < 30 || (i + j) % 150 < 9 { rng.u8(..60).into() } else { 0.0 })
        };
        let mut trial = plain_trial((0..=members).map(&mut field).collect());
        trial.fields[0].slice_mut(ndarray::s![50..90, 20..]).fill(f64::NAN);
        (trial.omit_missing, trial.areas) = (true, Some(lattice.areas(shape[1])));
        let windows = [Profile::Box([width; 2]), Profile::Disk(width / 9.0)]
            .map(|profile| Window::Sphere(Cap { lattice, profile }));
        let [alone, shared] = [1, 7].map(|threads| {
            let results = trial.run(|cases, setup| {
                score_cases(&runtime(threads), cases, setup, &windows, Methods::default())
            });
            results
                .unwrap()
                .iter()
                .map(|sums| [sums.fss_error, sums.fss_reference])
                .collect::<Vec<_>>()
        });
        assert_eq!(alone, shared);
        for (window, got) in windows.iter().zip(alone) {
            let [x, y] = [false, true].map(|forecast| {
                let (events, mut means) = (
                    trial.side(forecast, |value| f64::from(value >= THRESHOLDS[0])),
                    grid(shape, |_, _| 0.0),
                );
                let options =
                    Options { boundary: trial.boundary, missing: Missing::Omit, path: None };
                let out = means.as_slice_memory_order_mut().unwrap();
                window.smooth(&runtime(2), &[&events.view()], (options, 0.0), None, out).unwrap();
                means.mapv(|mean| mean.max(0.0))
            });
            let total = |terms: Array2<f64>| {
                terms
                    .columns()
                    .into_iter()
                    .zip(trial.areas.as_ref().unwrap())
                    .map(|(column, area)| area * column.sum())
                    .sum()
            };
            assert_near(got[0], total((&x - &y).pow2()), shape);
            assert_near(got[1], total(x.pow2() + y.pow2()), shape);
        }
    }
}
