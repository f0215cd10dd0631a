//! Tests the errors of window means and maxima against plain loops.

mod common;

use common::trial::*;
use common::*;
use fastrand::Rng;
use ndarray::Array2;
use smoothier_engine::runtime::{Instructions, Runtime};
use smoothier_engine::smooth::Missing;
use smoothier_engine::statistic::{Focal, Pooling, Statistic};
use smoothier_engine::verify::*;
use smoothier_engine::window::{Cap, Lattice, Profile, Window};
use smoothier_engine::{Boundary, Error, Kernel, Result};

const POOLINGS: [Pooling; 2] = [Pooling::Mean, Pooling::Max];

fn score(trial: &Trial, window: Window, pooling: Pooling) -> Result<ErrorSums> {
    trial.run(|cases, setup| Ok(error_cases(&runtime(2), cases, setup, &[window], pooling)?[0]))
}

/// Lists the numbers of some `sums`, with the two means last.
fn columns(sums: &ErrorSums) -> Vec<f64> {
    let totals = [sums.cells, sums.error, sums.absolute_error, sums.squared_error];
    [&totals[..], &[sums.pooled_crps, sums.covariation], &sums.variations, &sums.means].concat()
}

/// Returns each field as the windows see it: with the gaps of all fields, or with zeros in its
/// gaps.
fn seen_fields(trial: &Trial) -> Vec<Array2<f64>> {
    let seen = |field: &Array2<f64>| {
        grid(field.dim().into(), |i, j| match field[[i, j]] {
            _ if trial.omit_missing && trial.fields.iter().any(|other| other[[i, j]].is_nan()) => {
                f64::NAN
            }
            value if value.is_nan() => 0.0,
            value => value,
        })
    };
    trial.fields.iter().map(seen).collect()
}

/// Returns the mean or the maximum of the present cells in the box around each present cell.
fn naive_pool(field: &Array2<f64>, sides: [usize; 2], pooling: Pooling) -> Array2<f64> {
    let span = |center: usize, side: usize, count: usize| {
        center.saturating_sub(side / 2)..count.min(center + side.div_ceil(2))
    };
    grid(field.dim().into(), |i, j| {
        let (rows, columns) = (span(i, sides[0], field.nrows()), span(j, sides[1], field.ncols()));
        let window = field.slice(ndarray::s![rows, columns]);
        let values = window.iter().filter(|value| !value.is_nan());
        match pooling {
            _ if field[[i, j]].is_nan() => f64::NAN,
            Pooling::Mean => values.clone().sum::<f64>() / values.count() as f64,
            Pooling::Max => values.fold(f64::NEG_INFINITY, |most, &value| most.max(value)),
        }
    })
}

/// Returns the sums of some `pooled` fields, over the cells that are in the trial's mask and are
/// `inside`.
fn naive_errors(
    trial: &Trial,
    pooled: &[Array2<f64>],
    inside: impl Fn((usize, usize)) -> bool,
) -> ErrorSums {
    let (mut cells, member_count) = (Vec::new(), pooled.len() as f64 - 1.0);
    for (cell, &x) in pooled[0].indexed_iter() {
        if x.is_nan() || !inside(cell) || trial.mask.as_ref().is_some_and(|mask| mask[cell] == 0.0)
        {
            continue;
        }
        let members: Vec<_> = pooled[1..].iter().map(|member| member[cell]).collect();
        let distance =
            |to: f64| members.iter().map(|member| (member - to).abs()).sum::<f64>() / member_count;
        let crps = distance(x)
            - members.iter().map(|&member| distance(member)).sum::<f64>() / member_count / 2.0;
        let area = trial.areas.as_ref().map_or(1.0, |areas| areas[cell.1]);
        cells.push((area, [x, members.iter().sum::<f64>() / member_count, crps]));
    }
    let sum = |term: &dyn Fn([f64; 3]) -> f64| -> f64 {
        cells.iter().map(|&(area, values)| area * term(values)).sum()
    };
    let total = sum(&|_| 1.0);
    let means = [0, 1].map(|side| sum(&|values| values[side] / total));
    ErrorSums {
        cells: total,
        error: sum(&|[x, y, _]| y - x),
        absolute_error: sum(&|[x, y, _]| (y - x).abs()),
        squared_error: sum(&|[x, y, _]| (y - x).powi(2)),
        pooled_crps: sum(&|[_, _, crps]| crps),
        means,
        variations: [0, 1].map(|side| sum(&|values| (values[side] - means[side]).powi(2))),
        covariation: sum(&|[x, y, _]| (x - means[0]) * (y - means[1])),
    }
}

/// Makes some random fields, whose values are multiples of 1/4096 and so survive an offset exactly.
fn noise(seed: u64, shape: [usize; 2], fields: usize) -> Vec<Array2<f64>> {
    let mut rng = Rng::with_seed(seed);
    (0..fields).map(|_| grid(shape, |_, _| f64::from(rng.i16(..)) / 4096.0)).collect()
}

#[test]
fn boxes_agree_with_plain_loops_in_every_region() {
    for seed in 0..120 {
        let rng = &mut Rng::with_seed(seed);
        let trial = Trial { boundary: [Boundary::Renormalize; 2], ..Trial::new(rng) };
        let shape: [usize; 2] = trial.fields[0].dim().into();
        let sides = [0; 2].map(|_| [pick(rng, &[1, 2, 3, 6, 7, 11, 28, 150]), rng.usize(1..40)]);
        let maps = [0, 3, 200].map(|odds| grid(shape, |_, _| f64::from(rng.u8(..=odds) == 0)));
        let pack = |map: &Array2<f64>| {
            Regions::pack(map.as_slice_memory_order().unwrap(), shape[0], |cell| cell == 1.0)
        };
        let regions = Regions::new(shape, maps.iter().map(pack).collect(), false).unwrap();
        let (regions, pooling) = (rng.bool().then_some(&regions), pick(rng, &POOLINGS));
        let pooled = sides.map(|sides| -> Vec<_> {
            seen_fields(&trial).iter().map(|field| naive_pool(field, sides, pooling)).collect()
        });
        let mut want = Vec::new();
        for map in &maps[..if regions.is_some() { 3 } else { 1 }] {
            for pooled in &pooled {
                want.extend(columns(&naive_errors(&trial, pooled, |cell| map[cell] == 1.0)));
            }
        }
        for runtime in runtimes() {
            let got = trial.run(|cases, setup| {
                let setup = Setup { regions, ..*setup };
                error_cases(&runtime, cases, &setup, &sides.map(Window::Box), pooling).unwrap()
            });
            assert_sums(&got.iter().flat_map(columns).collect::<Vec<_>>(), &want, seed);
        }
    }
}

#[test]
fn boxes_agree_with_plain_loops_over_several_strips() {
    let trial = plain_trial(noise(5, [9, 150], 3));
    for pooling in POOLINGS {
        for width in [1, 2, 3, 16, 65, 66, 149, 400] {
            let pool = |field| naive_pool(field, [3, width], pooling);
            let pooled: Vec<_> = trial.fields.iter().map(pool).collect();
            let got = score(&trial, Window::Box([3, width]), pooling).unwrap();
            let want = naive_errors(&trial, &pooled, |_| true);
            assert_sums(&columns(&got), &columns(&want), width as u64);
        }
    }
}

#[test]
fn every_window_has_the_values_of_the_window_statistic() {
    let ring = grid([3, 5], |i, j| f64::from((i, j) == (0, 0) || (i, j) == (2, 3)));
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let mut trial = Trial::new(rng);
        let edges = [Boundary::Renormalize, Boundary::Periodic];
        trial.boundary = [pick(rng, &edges), pick(rng, &edges)];
        let shape: [usize; 2] = trial.fields[0].dim().into();
        let lattice = Lattice { north: 1.5, steps: [std::f64::consts::TAU / 70.0, 0.08] };
        let sphere = |profile| Window::Sphere(Cap { lattice, profile });
        let windows = [
            Window::Box([rng.usize(1..9), rng.usize(1..9)]),
            Window::Disk([2.5, 3.5]),
            Window::Weights(Kernel::dense(ring.view())),
            sphere(Profile::Disk(0.2)),
            sphere(Profile::Box([0.3, 0.4])),
        ];
        let (window, pooling) = (pick(rng, &windows), pick(rng, &POOLINGS));
        match window {
            Window::Sphere(_) => {
                (trial.areas, trial.boundary) = (Some(lattice.areas(shape[1])), [edges[0]; 2]);
            }
            Window::Box(_) if trial.omit_missing && trial.boundary == [edges[0]; 2] => {
                trial.min_present = pick(rng, &[0.5, 1.0]);
            }
            _ => {}
        }
        let focal = Focal {
            statistic: if pooling == Pooling::Mean { Statistic::Mean } else { Statistic::Max },
            window,
            boundary: trial.boundary,
            missing: Missing::Omit,
            min_present: trial.min_present,
        };
        let pool = |field: &Array2<f64>| {
            let mut out = field.clone();
            let cells = out.as_slice_memory_order_mut().unwrap();
            focal.apply(&runtime(1), &[&field.view()], cells).unwrap();
            out
        };
        let pooled: Vec<_> = seen_fields(&trial).iter().map(pool).collect();
        let got = score(&trial, window, pooling).unwrap();
        assert_sums(&columns(&got), &columns(&naive_errors(&trial, &pooled, |_| true)), seed);
    }
}

#[test]
fn the_crps_is_right_for_any_number_of_members() {
    for members in (1..35).chain([51, 100]) {
        let trial = plain_trial(noise(members, [37, 2], members as usize + 1));
        let got = score(&trial, Window::Box([1, 1]), Pooling::Max).unwrap();
        let want = naive_errors(&trial, &trial.fields, |_| true);
        assert_sums(&columns(&got), &columns(&want), members);
    }
}

#[test]
fn the_crps_is_right_for_any_number_of_dry_members() {
    for members in [2, 7, 33, 70] {
        for dry in 0..=members {
            let mut fields = noise(dry as u64, [37, 2], members + 1);
            fields.iter_mut().for_each(|field| field.mapv_inplace(f64::abs));
            fields[1..=dry].iter_mut().for_each(|field| field.fill(0.0));
            Rng::with_seed(dry as u64).shuffle(&mut fields[1..]);
            let trial = plain_trial(fields);
            let got = score(&trial, Window::Box([1, 1]), Pooling::Max).unwrap();
            let want = naive_errors(&trial, &trial.fields, |_| true);
            assert_sums(&columns(&got), &columns(&want), dry as u64);
        }
    }
}

#[test]
fn an_offset_changes_only_the_means() {
    let plain = plain_trial(noise(1, [70, 40], 4));
    for (pooling, offset) in
        POOLINGS.into_iter().flat_map(|pooling| [(pooling, 101325.0), (pooling, -1e11)])
    {
        let moved = plain_trial(plain.fields.iter().map(|field| field + offset).collect());
        let [got, want] =
            [&moved, &plain].map(|trial| score(trial, Window::Box([9, 8]), pooling).unwrap());
        assert_sums(&columns(&got)[..8], &columns(&want)[..8], 1);
        assert_sums(&got.means, &want.means.map(|mean| mean + offset), 1);
    }
}

#[test]
fn equal_window_values_have_no_variation() {
    let constants = [101325.3, 0.1, 0.7, -3.3].map(|value| grid([70, 40], |_, _| value));
    let (constant, whole) = (plain_trial(constants.to_vec()), plain_trial(noise(2, [70, 40], 2)));
    for pooling in POOLINGS {
        for (trial, side) in [(&constant, 7), (&constant, 33), (&whole, 201)] {
            let got = score(trial, Window::Box([side; 2]), pooling).unwrap();
            assert_eq!((got.variations, got.covariation), ([0.0; 2], 0.0));
        }
    }
}

#[test]
fn infinite_and_huge_values_are_errors() {
    for pooling in POOLINGS {
        let with = |field: usize, value: f64| {
            let mut fields = noise(3, [40, 5], 3);
            fields[field][[33, 2]] = value;
            score(&plain_trial(fields), Window::Box([3, 3]), pooling)
        };
        assert_eq!(with(0, f64::NEG_INFINITY), Err(Error::Infinite { layer: 0, cell: [33, 2] }));
        assert_eq!(with(2, f64::INFINITY), Err(Error::Infinite { layer: 1, cell: [33, 2] }));
        assert_eq!(with(1, 1e200), Err(Error::Overflow));
        assert_eq!(with(0, f64::MAX), Err(Error::Overflow));
        let everywhere = plain_trial(vec![grid([3, 3], |_, _| f64::INFINITY); 2]);
        let got = score(&everywhere, Window::Box([3, 3]), pooling);
        assert_eq!(got, Err(Error::Infinite { layer: 0, cell: [0, 0] }));
    }
}

#[test]
fn the_thread_count_changes_nothing() {
    let trial = plain_trial(noise(4, [300, 200], 4));
    let windows = [Window::Box([1, 1]), Window::Box([40, 40]), Window::Disk([3.0; 2])];
    let [one, three] = [1, 3].map(|threads| {
        let runtime = Runtime::new(threads, Instructions::best(), None);
        trial.run(|cases, setup| error_cases(&runtime, cases, setup, &windows, Pooling::Mean))
    });
    assert_eq!(one.unwrap(), three.unwrap());
}
