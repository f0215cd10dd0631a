//! Tests regridding against direct computations of overlaps and of bilinear values.

use fastrand::Rng;
use smoothier_assembly::{assemble, Cache, Input, Method, Part, Recipe, Snap, Target, Term};
use smoothier_engine::runtime::{Instructions, Runtime};
use smoothier_formats::grid::{Grid, Projection, LON_LAT};
use smoothier_formats::{Cells, Coding, Field};
use std::sync::Arc;

type Axes = [Vec<f64>; 2];

fn axis(first: f64, step: f64, count: usize) -> Vec<f64> {
    (0..count).map(|cell| first + step * cell as f64).collect()
}

/// Returns the centers of a grid's cells, row by row.
fn centers(axes: &Axes) -> Vec<[f64; 2]> {
    axes[1].iter().flat_map(|&y| axes[0].iter().map(move |&x| [x, y])).collect()
}

fn part(values: Vec<f64>, (axes, crs): (&Axes, &str)) -> Part {
    let shape = axes.each_ref().map(Vec::len);
    let field = Field::new(Cells::F64(values), shape, false, Coding::packed(1.0, 0.0));
    let input = Input::Given(Arc::new(field), Grid::on_axes(axes.clone(), crs).unwrap());
    Part { terms: vec![Term { input, factor: 1.0, component: 0 }], ..Part::default() }
}

/// Regrids `values` between two grids, each given by its axes and its PROJ string. The target must
/// have its north row first.
fn regrid(
    values: Vec<f64>,
    source: (&Axes, &str),
    target: (&Axes, &str),
    method: Method,
) -> Vec<f64> {
    let mut out = vec![0.0; centers(target.0).len()];
    let recipe = Recipe {
        parts: vec![part(values, source), part(out.clone(), target)],
        target: Target::Upright(vec![1], Some(method)),
        missing: Vec::new(),
        snap: Snap::Thresholds(Vec::new()),
        next_step: 0,
        coordinates: Vec::new(),
    };
    let runtime = Runtime::new(2, Instructions::best(), None);
    let layers = assemble(&runtime, &mut Cache::default(), &recipe).unwrap().layers;
    for (row, line) in out.chunks_mut(target.0[0].len()).enumerate() {
        layers[0].read([0, row], line);
    }
    out
}

#[test]
fn a_mean_weighs_the_present_cells_by_their_overlap() {
    const PLANE: &str = "+proj=merc +R=6371000";
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let steps = [0, 1].map(|_| 400.0 + 2600.0 * rng.f64());
        let source = [axis(0.0, 1000.0, 14), axis(0.0, 1000.0, 11)];
        let target = [axis(-900.0 * rng.f64(), steps[0], 7), axis(9000.0, -steps[1], 6)];
        let value = |_| if rng.u8(..4) == 0 { f64::NAN } else { rng.f64() };
        let values: Vec<_> = centers(&source).into_iter().map(value).collect();
        let got = regrid(values.clone(), (&source, PLANE), (&target, PLANE), Method::Mean);
        for (center, got) in centers(&target).into_iter().zip(got) {
            let [mut sum, mut covered] = [0.0; 2];
            for (cell, value) in
                centers(&source).iter().zip(&values).filter(|pair| !pair.1.is_nan())
            {
                let [across, down] = [0, 1].map(|i| {
                    let high = (cell[i] + 500.0).min(center[i] + steps[i] / 2.0);
                    (high - (cell[i] - 500.0).max(center[i] - steps[i] / 2.0)).max(0.0) / steps[i]
                });
                sum += across * down * value;
                covered += across * down;
            }
            let is_right =
                if covered < 0.5 { got.is_nan() } else { (got - sum / covered).abs() < 1e-6 };
            assert!(is_right, "seed {seed}: {got} for {} with {covered} covered", sum / covered);
        }
    }
}

#[test]
fn a_slope_keeps_its_values_on_another_projection_across_the_meridian() {
    const LAMBERT: &str = "+proj=lcc +lat_1=50 +lat_2=50 +lat_0=50 +lon_0=0 +R=6371229";
    let slope =
        |[longitude, latitude]: [f64; 2]| (longitude + 180.0).rem_euclid(360.0) + 2.0 * latitude;
    let globe = [axis(0.0, 0.25, 1440), axis(40.0, 0.25, 81)];
    let target = [axis(-3e5, 1e5, 7), axis(2e5, -1e5, 5)];
    let projection = Projection::new(LAMBERT).unwrap();
    // A source cell is flat. That moves a mean by up to the slope times its width squared, over 8
    // target widths, and the nearest value by the slope over half a cell.
    for (method, tolerance) in [(Method::Mean, 0.025), (Method::Nearest, 0.375)] {
        let values = centers(&globe).into_iter().map(slope).collect();
        let got = regrid(values, (&globe, LON_LAT), (&target, LAMBERT), method);
        for (center, got) in centers(&target).into_iter().zip(got) {
            let want = slope(projection.unproject(center).unwrap());
            assert!((got - want).abs() <= tolerance, "{method:?}: {got} for {want}");
        }
    }
}

/// Returns the area that a convex `polygon` shares with a rectangle, by clipping it to each side.
fn shared_area(mut polygon: Vec<[f64; 2]>, [left, right, bottom, top]: [f64; 4]) -> f64 {
    for (axis, edge, sign) in [(0, left, 1.0), (0, right, -1.0), (1, bottom, 1.0), (1, top, -1.0)] {
        let mut kept = Vec::new();
        for (index, &a) in polygon.iter().enumerate() {
            let b = polygon[(index + 1) % polygon.len()];
            let [from, to] = [a, b].map(|corner| sign * (corner[axis] - edge));
            kept.extend((from >= 0.0).then_some(a));
            if (from >= 0.0) != (to >= 0.0) {
                kept.push([0, 1].map(|i| a[i] + (b[i] - a[i]) * from / (from - to)));
            }
        }
        polygon = kept;
    }
    let sides = polygon.iter().zip(polygon.iter().cycle().skip(1));
    sides.map(|(a, b)| (a[0] + b[0] - 2.0 * left) * (b[1] - a[1])).sum::<f64>().abs() / 2.0
}

/// Two projections whose axes are turned against each other.
const TURNED: [&str; 2] = [
    "+proj=lcc +lat_1=50 +lat_2=50 +lat_0=50 +lon_0=0 +R=6371229",
    "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=35 +R=6371229",
];

/// Returns random source values with some gaps, the axes of a source and of a target in the two
/// projections of `TURNED`, and a function from the target's coordinates to the source's.
fn turned_grids(rng: &mut Rng) -> (Vec<f64>, [Axes; 2], impl Fn([f64; 2]) -> [f64; 2]) {
    let [from, to] = TURNED.map(|crs| Projection::new(crs).unwrap());
    let (middle, step) = (to.project([0.003, 50.002]).unwrap(), 300.0 + 2200.0 * rng.f64());
    let source = [axis(-15e3, 1e3, 30), axis(-12e3, 1e3, 25)];
    let target = [axis(middle[0] - 9.0 * step, step, 19), axis(middle[1] + 8.0 * step, -step, 17)];
    let values = (0..750).map(|_| if rng.u8(..20) == 0 { f64::NAN } else { rng.f64() }).collect();
    (values, [source, target], move |at| from.project(to.unproject(at).unwrap()).unwrap())
}

fn assert_near(got: f64, want: f64, about: impl std::fmt::Debug) {
    assert!(
        (got - want).abs() < 1e-6 || got.is_nan() && want.is_nan(),
        "{about:?}: {got} for {want}"
    );
}

#[test]
fn overlaps_on_a_turned_grid_are_those_of_clipped_polygons() {
    for seed in 0..8 {
        let (values, [source, target], moved) = turned_grids(&mut Rng::with_seed(seed));
        let [means, maxima] = [Method::Mean, Method::Max].map(|method| {
            regrid(values.clone(), (&source, TURNED[0]), (&target, TURNED[1]), method)
        });
        let half = (target[0][1] - target[0][0]) / 2.0;
        for (cell, [x, y]) in centers(&target).into_iter().enumerate() {
            let corners = [[-half, -half], [half, -half], [half, half], [-half, half]];
            let polygon = corners.map(|[across, up]| moved([x + across, y + up])).to_vec();
            let whole = shared_area(polygon.clone(), [-1e5, 1e5, -1e5, 1e5]);
            let share = |[x, y]: [f64; 2]| {
                shared_area(polygon.clone(), [x - 500.0, x + 500.0, y - 500.0, y + 500.0]) / whole
            };
            let shares: Vec<_> = centers(&source).into_iter().map(share).collect();
            let present = || shares.iter().zip(&values).filter(|(_, value)| !value.is_nan());
            let covered: f64 = present().map(|(share, _)| share).sum();
            let known = if covered < 0.5 { f64::NAN } else { 1.0 };
            let sum: f64 = present().map(|(share, value)| share * value).sum();
            assert_near(means[cell], known * sum / covered, (seed, cell));
            let sliver = 1e-4 * shares.iter().copied().fold(0.0, f64::max);
            let most =
                present().filter(|pair| *pair.0 > sliver).fold(0.0, |most, pair| pair.1.max(most));
            assert_near(maxima[cell], known * most, (seed, cell));
        }
    }
}

#[test]
fn a_budget_is_the_mean_of_the_bilinear_values_that_have_all_their_neighbors() {
    for seed in 0..8 {
        let (values, [source, target], moved) = turned_grids(&mut Rng::with_seed(seed));
        let bilinear = |at: [f64; 2]| {
            let [x, y] = [0, 1].map(|i| (moved(at)[i] - source[i][0]) / 1e3);
            if !(0.0..29.0).contains(&x) || !(0.0..24.0).contains(&y) {
                return f64::NAN;
            }
            let along = |row: usize| {
                let pair = &values[30 * row + x as usize..];
                pair[0] + x.fract() * (pair[1] - pair[0])
            };
            along(y as usize) + y.fract() * (along(y as usize + 1) - along(y as usize))
        };
        let step = (target[0][1] - target[0][0]) / 5.0;
        for (method, offsets) in
            [(Method::Bilinear, vec![0.0]), (Method::Budget, axis(-2.0 * step, step, 5))]
        {
            let got = regrid(values.clone(), (&source, TURNED[0]), (&target, TURNED[1]), method);
            for ([x, y], got) in centers(&target).into_iter().zip(got) {
                let places = centers(&[offsets.clone(), offsets.clone()]);
                let all = places.iter().map(|[across, up]| bilinear([x + across, y + up]));
                let found: Vec<_> = all.filter(|value| !value.is_nan()).collect();
                let mean = found.iter().sum::<f64>() / found.len() as f64;
                assert_near(
                    got,
                    if 2 * found.len() >= places.len() { mean } else { f64::NAN },
                    (seed, method),
                );
            }
        }
    }
}

#[test]
fn every_method_goes_round_the_globe() {
    let globe = [axis(0.0, 2.0, 180), axis(-89.0, 2.0, 90)];
    let target = [axis(-178.5, 3.0, 120), axis(88.5, -3.0, 60)];
    let wave = |[longitude, latitude]: [f64; 2]| {
        longitude.to_radians().sin() * latitude.to_radians().cos()
    };
    for method in [Method::Mean, Method::Max, Method::Nearest, Method::Bilinear, Method::Budget] {
        let got = regrid(
            centers(&globe).into_iter().map(wave).collect(),
            (&globe, LON_LAT),
            (&target, LON_LAT),
            method,
        );
        for (center, got) in centers(&target).into_iter().zip(got) {
            // The wave changes by up to 0.0175 in a degree, and a source cell is up to 2.5 away.
            assert!((got - wave(center)).abs() < 0.05, "{method:?} at {center:?}: {got}");
        }
    }
}
