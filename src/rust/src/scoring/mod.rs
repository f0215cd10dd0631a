//! The bindings that turn fields into sums, and sums into scores.
//!
//! A *request* is R's list of the fields, thresholds and windows to verify. A *case* is an observed
//! field with its forecast members. An *event* is a cell that passes a threshold, and a *fraction*
//! is the share of events in a window. *Sums* add up over cases, and scores are formulas of them.
//!
//! `request` reads a request, `orientation` transposes it where needed, and `columns` lays out the
//! sums. `values` and `regions` hold further bindings.

mod columns;
mod orientation;
mod regions;
mod request;
mod values;

use crate::call::run;
use crate::columns::Columns;
use crate::input::*;
use crate::output::{array, column};
use extendr_api::prelude::*;
use request::{with_cases, with_methods};
use smoothier_engine::checksum::checksums;
use smoothier_engine::verify::{self, Combine, Table};

/// Returns the sums of the neighborhood `methods` for each case, region, threshold and window.
#[extendr]
fn engine_score(request: Robj, methods: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        with_methods(&methods, |methods| {
            with_cases(&request, &settings, |cases, setup, windows, _| {
                columns::of_sums(
                    &verify::score_cases(runtime, cases, setup, windows, methods)?,
                    methods,
                )
            })
        })
    })
}

/// Returns the sums from which R finds the fractions skill score of random noise.
#[extendr]
fn engine_chance(request: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        with_cases(&request, &settings, |cases, setup, windows, _| {
            let sums = verify::chance_cases(runtime, cases, setup, windows)?;
            let mut columns = Columns::new(&sums);
            columns.add("overlap", |sums| sums.overlap)?;
            columns.add("observed_squares", |sums| sums.observed_squares)?;
            columns.add("mean_squares", |sums| sums.mean_squares)?;
            columns.add("weight_squares", |sums| sums.weight_squares)?;
            columns.finish()
        })
    })
}

/// Returns the sums of a reliability diagram, in `bin_count` equally wide bins of probability.
#[extendr]
fn engine_reliability(request: Robj, bin_count: f64, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        with_cases(&request, &settings, |cases, setup, windows, _| {
            let bins =
                verify::reliability_cases(runtime, cases, setup, windows, bin_count as usize)?;
            let mut columns = Columns::new(&bins);
            columns.add("cells", |bin| bin.cells)?;
            columns.add("bin_events", |bin| bin.events)?;
            columns.add("bin_probability", |bin| bin.probability)?;
            columns.add("bin_squared_error", |bin| bin.squared_error)?;
            columns.finish()
        })
    })
}

/// Returns the checksums of the `values` and of the `gaps` of each layer of `x`.
#[extendr]
fn engine_checksums(x: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let by_layer = checksums(runtime, &Stack::new(&x).layers())?;
        let mut columns = Columns::new(&by_layer);
        columns.add_text("values", |sums| format!("{:016x}", sums.values));
        columns.add_text("gaps", |sums| format!("{:016x}", sums.gaps));
        columns.finish()
    })
}

/// Returns the sums of the `methods` for fractions that are already smoothed. `events` is not zero
/// at the observed events.
#[extendr]
fn engine_score_fractions(
    observed: Robj,
    forecast: Robj,
    events: Robj,
    mask: Robj,
    methods: Robj,
    settings: Robj,
) -> Robj {
    run(&settings, |runtime| {
        let [observed, forecast, events, mask] =
            [&observed, &forecast, &events, &mask].map(Stack::new);
        with_methods(&methods, |methods| {
            let fractions = [observed.only(), forecast.only()];
            let sums =
                verify::score_fractions(runtime, fractions, events.only(), mask.first(), methods)?;
            columns::of_sums(&[sums], methods)
        })
    })
}

/// Returns the sums of upscaling, which smooths the fields first and then applies the thresholds.
#[extendr]
fn engine_upscale(request: Robj, digits: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        with_cases(&request, &settings, |cases, setup, windows, _| {
            let comparisons =
                verify::upscale_cases(runtime, cases, setup, windows, optional_number(&digits))?;
            columns::of_comparisons(&comparisons, windows.len())
        })
    })
}

/// Returns the sums of upscaling for one pair of fields that are already smoothed.
#[extendr]
fn engine_compare(request: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let names = ["observed", "forecast", "mask", "observed_thresholds", "forecast_thresholds"];
        let [observed, forecast, mask, thresholds @ ..] = &names.map(|name| item(&request, name));
        let [observed, forecast, mask] = [observed, forecast, mask].map(Stack::new);
        let rule = request::rule(text(&item(&request, "rule")));
        let fields = [observed.only(), forecast.only()];
        let comparison =
            verify::compare(runtime, fields, rule, thresholds.each_ref().map(cells), mask.first())?;
        columns::of_comparisons(&[comparison], 1)
    })
}

/// Returns a bin for each distinct forecast fraction, with its cells and their observed events.
/// Only the first threshold and the first window are used.
#[extendr]
fn engine_histogram(request: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        with_cases(&request, &settings, |cases, setup, windows, _| {
            let bins = verify::forecast_histogram(runtime, cases, setup, windows[0])?;
            let mut columns = Columns::new(&bins);
            columns.add("fraction", |bin| bin.fraction)?;
            columns.add("cells", |bin| bin.cells)?;
            columns.add("events", |bin| bin.events)?;
            columns.finish()
        })
    })
}

/// Returns a map of the probability of an event around each cell, from the first case's members.
#[extendr]
fn engine_probability(request: Robj, combine: &str, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let combine = choose(combine, &[("mean", Combine::Mean), ("any", Combine::Any)]);
        with_cases(&request, &settings, |cases, setup, windows, orientation| {
            let members = cases[0].members;
            orientation.maps(runtime, (members[0].extent(), 1), |out| {
                verify::probability(runtime, members, setup, (windows[0], combine), out)
            })
        })
    })
}

/// Returns the quantiles of the values of all the layers of `x` together.
#[extendr]
fn engine_quantiles(x: Robj, probabilities: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        column(
            &verify::quantiles(runtime, &Stack::new(&x).layers(), cells(&probabilities))?,
            |&value| value,
        )
    })
}

/// Returns the `thresholds` as a field `x` of doubles would store them. If all its values fit
/// single precision, they are taken to have had it, and 0.7 is then 0.699999988.
#[extendr]
fn engine_stored_thresholds(x: Robj, thresholds: Robj, settings: Robj) -> Robj {
    run(&settings, |_| {
        let narrowed = |value: f64| f64::from(value as f32);
        let fit = |values: &[f64]| {
            values
                .iter()
                .fold(true, |fit, &value| fit & (value.is_nan() | (narrowed(value) == value)))
        };
        let thresholds = cells::<f64>(&thresholds);
        let is_single = !fit(thresholds) && cells::<f64>(&x).chunks(256).all(fit);
        // A threshold that is too small or too large for single precision stays what it is.
        let stored = |&value: &f64| match is_single && (value as f32).is_normal() {
            true => narrowed(value),
            false => value,
        };
        column(thresholds, stored)
    })
}

/// Returns a `score` of each 2 x 2 table. `tables` has four columns: hits, misses, false alarms and
/// correct negatives. With `conventions`, an empty denominator gives the value of SpatialVx's
/// `vxstats()`.
#[extendr]
fn engine_table_score(tables: Robj, score: &str, conventions: bool, settings: Robj) -> Robj {
    run(&settings, |_| {
        let score = request::score(score);
        let counts: Vec<_> = tables.as_list().expect("four columns").values().collect();
        let counts: [&[f64]; 4] = std::array::from_fn(|cell| cells(&counts[cell]));
        array(&[counts[0].len()], |out| {
            for (row, value) in out.iter_mut().enumerate() {
                let table = Table::from_array(counts.map(|column| column[row]));
                *value =
                    if conventions { table.score_or_convention(score) } else { table.score(score) };
            }
            Ok(())
        })
    })
}

extendr_module! {
    mod scoring;
    use values;
    fn engine_score;
    fn engine_chance;
    fn engine_reliability;
    fn engine_checksums;
    fn engine_score_fractions;
    fn engine_upscale;
    fn engine_compare;
    fn engine_histogram;
    fn engine_probability;
    use regions;
    fn engine_quantiles;
    fn engine_stored_thresholds;
    fn engine_table_score;
}
