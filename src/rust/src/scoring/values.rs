//! The bindings of the methods that use no fractions of events, or that give maps.
//!
//! A *request* is R's list of the fields, thresholds and windows to verify. A *case* is an observed
//! field with its forecast members, and *sums* are numbers that add up over cases. The
//! `orientation` converts between R's rows and columns and the engine's, which may be transposed.

use super::request::with_cases;
use crate::call::run;
use crate::columns::Columns;
use crate::input::*;
use crate::window::two_numbers;
use extendr_api::prelude::*;
use smoothier_engine::objects::Moments;
use smoothier_engine::statistic::Pooling;
use smoothier_engine::verify::{self, Rainfall, Station};
use smoothier_engine::waves::Domain;

/// Returns the sums of the continuous ranked probability score (CRPS) for each case and window.
#[extendr]
fn engine_crps(request: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        with_cases(&request, &settings, |cases, setup, windows, _| {
            let sums = verify::crps_cases(runtime, cases, setup, windows)?;
            let mut columns = Columns::new(&sums);
            columns.add("cells", |sums| sums.cells)?;
            columns.add("crps_total", |sums| sums.crps)?;
            columns.add("divergence_total", |sums| sums.divergence)?;
            columns.finish()
        })
    })
}

/// Returns the sums of the errors of fields that are pooled over each window by a `statistic`.
#[extendr]
fn engine_errors(request: Robj, statistic: &str, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let pooling = choose(statistic, &[("mean", Pooling::Mean), ("max", Pooling::Max)]);
        with_cases(&request, &settings, |cases, setup, windows, _| {
            let sums = verify::error_cases(runtime, cases, setup, windows, pooling)?;
            let mut columns = Columns::new(&sums);
            columns.add("cells", |sums| sums.cells)?;
            columns.add("error_total", |sums| sums.error)?;
            columns.add("absolute_error", |sums| sums.absolute_error)?;
            columns.add("squared_error", |sums| sums.squared_error)?;
            columns.add("pooled_crps_total", |sums| sums.pooled_crps)?;
            columns.add("forecast_mean", |sums| sums.means[1])?;
            columns.add("observed_mean", |sums| sums.means[0])?;
            columns.add("forecast_variation", |sums| sums.variations[1])?;
            columns.add("observed_variation", |sums| sums.variations[0])?;
            columns.add("covariation", |sums| sums.covariation)?;
            columns.finish()
        })
    })
}

/// Returns a table of the `fields`, with the observed and then the forecast one of each case, and a
/// table of the `objects` in them.
#[extendr]
fn engine_rainfall(request: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        with_cases(&request, &settings, |cases, setup, _, orientation| {
            let table = |rows: Vec<(usize, Moments)>, fields: &[Rainfall]| {
                let center = |moments: &Moments, axis: usize| {
                    orientation.pair(moments.torque)[axis] / moments.mass
                };
                let mut columns = Columns::new(&rows);
                columns.add("field", |(field, _)| (field + 1) as f64)?;
                columns.add("cells", |(field, _)| fields[*field].cells)?;
                columns
                    .add("has_negatives", |(field, _)| f64::from(fields[*field].has_negatives))?;
                columns.add("mass", |(_, moments)| moments.mass)?;
                columns.add("peak", |(_, moments)| moments.peak)?;
                columns.add("row", |(_, moments)| center(moments, 0))?;
                columns.add("column", |(_, moments)| center(moments, 1))?;
                columns.finish()
            };
            let fields = verify::rainfall_cases(runtime, cases, setup)?;
            let wholes = fields.iter().map(|field| field.whole).enumerate();
            let objects = fields.iter().enumerate().flat_map(|(number, field)| {
                field.objects.iter().map(move |&object| (number, object))
            });
            let [wholes, objects] = [wholes.collect(), objects.collect()];
            Ok(list!(fields = table(wholes, &fields)?, objects = table(objects, &fields)?).into())
        })
    })
}

/// Returns the sums of the power spectra, for each case and band of wavelengths. `domain` has the
/// `spacing` of a plane, or the `latitudes` and the count of `longitudes` of a sphere. For a
/// sphere, the request's window must be on the sphere too.
#[extendr]
fn engine_power(request: Robj, domain: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        with_cases(&request, &settings, |cases, setup, _, orientation| {
            let latitudes = &numbers(&item(&domain, "latitudes"));
            let domain = match optional_number(&item(&domain, "longitudes")) {
                Some(count) => Domain::Sphere { latitudes, longitudes: count as usize },
                None => Domain::Plane {
                    spacing: orientation.pair(two_numbers(&item(&domain, "spacing"))),
                },
            };
            let have_observations = !item(&request, "observed").is_null();
            let bands = verify::power_cases(runtime, cases, setup, domain, have_observations)?;
            let mut columns = Columns::new(&bands);
            columns.add("band", |power| power.band as f64)?;
            columns.add("cells", |power| power.cells)?;
            columns.add("forecast_power_total", |power| power.cells * power.forecast)?;
            columns.add("observed_power_total", |power| power.cells * power.observed)?;
            columns.add("cross_power_total", |power| power.cells * power.covariance)?;
            columns.add("error_power_total", |power| power.cells * power.error)?;
            columns.finish()
        })
    })
}

/// Returns the forecast probability and the CRPS around each station. `stations` has the columns
/// `case`, `row`, `column` and `observed`.
#[extendr]
fn engine_stations(request: Robj, stations: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let [case, row, column, observed] =
            ["case", "row", "column", "observed"].map(|name| numbers(&item(&stations, name)));
        with_cases(&request, &settings, |cases, setup, windows, orientation| {
            let station = |index: usize| Station {
                case: case[index] as usize - 1,
                cell: orientation.pair([row[index] as usize - 1, column[index] as usize - 1]),
                observed: observed[index],
            };
            let stations: Vec<_> = (0..case.len()).map(station).collect();
            let scores = verify::score_stations(runtime, cases, setup, windows, &stations)?;
            let mut columns = Columns::new(&scores);
            columns.add("probability", |score| score.probability)?;
            columns.add("crps", |score| score.crps)?;
            columns.finish()
        })
    })
}

/// Returns two maps of the first case's agreement scales: among its members, and between the
/// members and the observation.
#[extendr]
fn engine_agreement(request: Robj, alpha: f64, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        with_cases(&request, &settings, |cases, setup, windows, orientation| {
            let case = (&cases[0], !item(&request, "observed").is_null());
            orientation.maps(runtime, (cases[0].observed.extent(), 2), |out| {
                verify::agreement_scales(runtime, case, setup, (windows, alpha), out)
            })
        })
    })
}

/// Returns two maps that are summed over the cases: the squared error of the fractions, and its
/// reference in the fractions skill score.
#[extendr]
fn engine_skill_map(request: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        with_cases(&request, &settings, |cases, setup, windows, orientation| {
            orientation.maps(runtime, (cases[0].observed.extent(), 2), |out| {
                verify::skill_map(runtime, cases, setup, windows[0], out)
            })
        })
    })
}

extendr_module! {
    mod values;
    fn engine_crps;
    fn engine_errors;
    fn engine_rainfall;
    fn engine_power;
    fn engine_stations;
    fn engine_agreement;
    fn engine_skill_map;
}
