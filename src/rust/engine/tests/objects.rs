//! Tests the labels and distances of objects, and the parts of SAL, against plain loops over cells.

mod common;

use common::trial::*;
use common::*;
use fastrand::Rng;
use ndarray::Array2;
use smoothier_engine::objects::*;
use smoothier_engine::verify::{rainfall_cases, Setup, Thresholds};
use smoothier_engine::{Error, Shape};

type Cells = Vec<[usize; 2]>;

/// Makes a field of zeros with randomly scattered ones.
fn speckles(rng: &mut Rng) -> Array2<f64> {
    let shape = [pick(rng, &[1, 2, 31, 32, 33, 64, 70]), pick(rng, &[1, 2, 9, 37])];
    let share = pick(rng, &[0.02, 0.3, 0.45, 0.9, 1.0]);
    grid(shape, |_, _| f64::from(rng.f64() < share))
}

/// Floods each object from its first cell in storage order.
fn naive_objects(field: &Array2<f64>, threshold: f64) -> Vec<Cells> {
    let mut left: Cells =
        all_cells(field.dim().into()).filter(|&cell| field[cell] >= threshold).collect();
    let mut objects = Vec::new();
    while !left.is_empty() {
        let (mut object, mut next) = (vec![left.remove(0)], 0);
        while let Some(&[row, column]) = object.get(next) {
            let touches =
                |cell: &mut [usize; 2]| cell[0].abs_diff(row).max(cell[1].abs_diff(column)) == 1;
            object.extend(left.extract_if(.., touches));
            next += 1;
        }
        object.sort_by_key(|&[row, column]| (column, row));
        objects.push(object);
    }
    objects
}

fn all_cells([rows, columns]: Shape) -> impl Iterator<Item = [usize; 2]> {
    (0..columns).flat_map(move |column| (0..rows).map(move |row| [row, column]))
}

fn objects_of(field: &Array2<f64>) -> Vec<Object> {
    find_objects(&runtime(1), &field.view(), |value| value >= 1.0).unwrap()
}

fn naive_distance(cell: [usize; 2], target: &Object) -> f64 {
    let chamfer = |other: [usize; 2]| {
        let steps = [0, 1].map(|axis| cell[axis].abs_diff(other[axis]) as f64);
        steps[0].max(steps[1]) + (2f64.sqrt() - 1.0) * steps[0].min(steps[1])
    };
    target.cells().map(chamfer).fold(f64::INFINITY, f64::min)
}

/// Makes two objects, which may be in pieces and may overlap, and gives the shape of their grid.
fn random_pair(rng: &mut Rng) -> ([Object; 2], Shape) {
    let shape = [rng.usize(1..40), rng.usize(1..30)];
    let pair = [(); 2].map(|()| {
        let mut field = rain(rng, shape);
        field[[rng.usize(..shape[0]), rng.usize(..shape[1])]] = 1.0;
        Object::union(&objects_of(&field))
    });
    (pair, shape)
}

fn assert_near(got: f64, want: f64) {
    assert!((got - want).abs() <= 1e-11 * want.abs().max(1.0), "{got} is not {want}");
}

#[test]
fn objects_are_the_connected_cells_in_the_order_of_their_first() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..200 {
        let field = speckles(&mut rng);
        let got: Vec<Cells> =
            objects_of(&field).iter().map(|object| object.cells().collect()).collect();
        assert_eq!(got, naive_objects(&field, 1.0));
    }
}

#[test]
fn unions_overlaps_and_centroids_are_those_of_the_cells() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..200 {
        let (pair, shape) = random_pair(&mut rng);
        let cells: [Cells; 2] = pair.each_ref().map(|object| object.cells().collect());
        let count = |cell: &[usize; 2]| cells.iter().filter(|cells| cells.contains(cell)).count();
        let either: Cells = all_cells(shape).filter(|cell| count(cell) > 0).collect();
        let union = Object::union(&pair);
        assert_eq!(union.cells().collect::<Cells>(), either);
        assert_eq!(
            pair[0].shared_area(&pair[1]),
            either.iter().filter(|cell| count(cell) == 2).count()
        );
        for axis in 0..2 {
            let total: usize = either.iter().map(|cell| cell[axis] + 1).sum();
            assert_near(union.centroid()[axis], total as f64 / either.len() as f64);
        }
    }
}

#[test]
fn distances_are_those_to_the_nearest_cell() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..150 {
        let ([source, target], _) = random_pair(&mut rng);
        for runtime in runtimes() {
            let measured = distances(&runtime, &source, &target).unwrap();
            assert_eq!(measured.len(), source.area());
            for (got, cell) in measured.into_iter().zip(source.cells()) {
                assert_near(got, naive_distance(cell, &target));
            }
        }
    }
}

#[test]
fn delta_is_the_power_mean_over_the_whole_grid() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..150 {
        let (pair, shape) = random_pair(&mut rng);
        let power = pick(&mut rng, &[0.5, 1.0, 2.0, 7.0, f64::INFINITY]);
        let cutoff = pick(&mut rng, &[1.0, 2.5, 9.0, f64::INFINITY]);
        let gaps = all_cells(shape).map(|cell| {
            let [first, second] =
                pair.each_ref().map(|object| naive_distance(cell, object).min(cutoff));
            (first - second).abs()
        });
        let want = if power.is_finite() {
            let total: f64 = gaps.map(|gap| gap.powf(power)).sum();
            (total / (shape[0] * shape[1]) as f64).powf(power.recip())
        } else {
            gaps.fold(0.0, f64::max)
        };
        for runtime in runtimes() {
            let got = delta(&runtime, pair.each_ref(), shape, Delta { power, cutoff }).unwrap();
            // A root magnifies the rounding error of a gap that should be zero.
            assert!((got - want).abs() <= 1e-7 * want.max(1.0), "{got} is not {want}");
        }
    }
}

fn assert_moments(got: &Moments, cells: &[[usize; 2]], field: &Array2<f64>) {
    assert_near(got.mass, cells.iter().map(|&cell| field[cell]).sum());
    assert_eq!(got.peak, cells.iter().map(|&cell| field[cell]).fold(f64::NEG_INFINITY, f64::max));
    for axis in 0..2 {
        assert_near(
            got.torque[axis],
            cells.iter().map(|&cell| field[cell] * cell[axis] as f64).sum(),
        );
    }
}

#[test]
fn rainfall_is_that_of_the_scored_cells() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..300 {
        let mut trial = Trial::new(&mut rng);
        trial.fields.truncate(2);
        let offset = pick(&mut rng, &[0.0, 0.0, 1.5]);
        trial.fields[0].mapv_inplace(|value| value.powi(3) - offset);
        let has_threshold = rng.bool();
        let rainfalls = trial.run(|cases, setup| {
            let none = Thresholds::Values { observed: &[], forecast: &[] };
            let thresholds = if has_threshold { setup.thresholds } else { none };
            rainfall_cases(&runtime(2), cases, &Setup { thresholds, ..*setup }).unwrap()
        });
        let is_scored = |cell: [usize; 2]| {
            let is_absent =
                trial.omit_missing && trial.fields.iter().any(|field| field[cell].is_nan());
            !is_absent && trial.mask.as_ref().is_none_or(|mask| mask[cell] != 0.0)
        };
        for (got, field) in rainfalls.iter().zip(&trial.fields) {
            let shape = field.dim().into();
            let seen = grid(shape, |i, j| if is_scored([i, j]) { field[[i, j]] } else { 0.0 });
            let wet: Cells = all_cells(shape).filter(|&cell| seen[cell] > 0.0).collect();
            let mut values: Vec<_> = wet.iter().map(|&cell| seen[cell]).collect();
            values.sort_by(f64::total_cmp);
            let threshold = if has_threshold || wet.is_empty() {
                THRESHOLDS[0]
            } else {
                let place = 0.95 * (values.len() - 1) as f64;
                let [low, high] = [place.floor(), place.ceil()].map(|rank| values[rank as usize]);
                (low + place.fract() * (high - low)) / 15.0
            };
            assert_eq!(got.cells, all_cells(shape).filter(|&cell| is_scored(cell)).count() as f64);
            assert_eq!(got.has_negatives, seen.iter().any(|&value| value < 0.0));
            assert_moments(&got.whole, &wet, &seen);
            let objects = naive_objects(&seen, threshold);
            assert_eq!(got.objects.len(), objects.len());
            got.objects
                .iter()
                .zip(&objects)
                .for_each(|(got, cells)| assert_moments(got, cells, &seen));
        }
    }
}

#[test]
fn infinite_rain_is_refused() {
    let mut trial = Trial::new(&mut Rng::with_seed(6));
    trial.fields = vec![grid([3, 2], |_, _| 1.0); 2];
    trial.fields[1][[2, 1]] = f64::INFINITY;
    trial.mask = None;
    let result = trial.run(|cases, setup| rainfall_cases(&runtime(1), cases, setup));
    assert!(matches!(result, Err(Error::Infinite { layer: 1, cell: [2, 1] })));
}
