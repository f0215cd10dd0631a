//! Finds the times of the slices (2-D arrays) of a NetCDF variable.
//!
//! - The *reference* time is the start of the model's run, and the *lead* is the time since then.
//!   The *valid* time is their sum, and ends the slice's *period*. Dates are seconds since 1970.
//! - A `Layout` is a variable with its coordinates, and a `Role` is what a coordinate measures.
//! - A slice's `place` is the index of its first cell along each dimension. A `Series` gives a
//!   coordinate's value at a place.
//! - A `Producer` is a program that writes times outside the CF conventions, as the WRF model does.

use super::layout::{Layout, Series};
use super::producers::Producer;
use super::roles::Role;
use super::statistic::statistic;
use super::variable::Variable;
use crate::error::Result;
use crate::slice::{Statistic, Times};
use crate::time;

/// The time coordinates of one variable, in seconds.
pub struct Clock {
    valid: Option<Series>,
    reference: Option<Series>,
    lead: Option<Series>,
    /// The start and the end of each period, as dates.
    bounds: Option<[Series; 2]>,
    /// The start and the end of each period, as leads.
    lead_bounds: Option<[Series; 2]>,
    /// The start of each accumulation, where the file has a coordinate for it.
    start: Option<Series>,
    producer: Producer,
    statistic: Option<Statistic>,
}

/// Returns a function that turns the numbers of a coordinate into seconds, since 1970 if they are
/// dates. Returns `None` if the units or the calendar are not known.
fn scale(coordinate: &Variable) -> Option<Box<dyn Fn(f64) -> f64>> {
    let units = coordinate.units().to_lowercase();
    let Some((unit, origin)) = units.split_once(" since ") else {
        let unit = time::unit(&units)?;
        return Some(Box::new(move |number| number * unit));
    };
    let unit = time::unit(unit)?;
    // The standard calendar reforms: it is Julian before October 1582.
    let reforms =
        match coordinate.attributes.text("calendar").map(|name| name.to_lowercase()).as_deref() {
            None | Some("standard" | "gregorian") => true,
            Some("proleptic_gregorian") => false,
            Some("julian") => {
                let date = time::julian_as_written(origin)?;
                return Some(Box::new(move |number| date(number * unit)));
            }
            Some("noleap" | "365_day") => {
                let origin = time::without_leap_days(time::parse(origin, false)?);
                return Some(Box::new(move |number| time::with_leap_days(number * unit + origin)));
            }
            // The other calendars of models have dates that do not exist.
            _ => return None,
        };
    let origin = time::parse(origin, reforms)?;
    Some(Box::new(move |number| number * unit + origin))
}

impl Clock {
    pub fn new(layout: &Layout) -> Result<Self> {
        let contents = layout.contents;
        // `numbers` is the coordinate itself or its bounds, which take the coordinate's units.
        let seconds = |coordinate: &Variable, numbers: &Variable| -> Result<Option<Vec<f64>>> {
            let Some(scale) = scale(coordinate).filter(|_| numbers.is_numeric()) else {
                return Ok(None);
            };
            let values = contents.numbers(numbers)?.into_iter();
            Ok(Some(values.map(|value| scale(value).round()).collect()))
        };
        let series = |coordinate: Option<&Variable>| -> Result<Option<Series>> {
            let Some(coordinate) = coordinate else { return Ok(None) };
            Ok(seconds(coordinate, coordinate)?.map(|values| layout.series(coordinate, values)))
        };
        let bounds = |coordinate: Option<&Variable>| -> Result<Option<[Series; 2]>> {
            let Some(coordinate) = coordinate else { return Ok(None) };
            let named = contents.named_by("bounds", coordinate);
            let pairs = named.into_iter().find(|pairs| pairs.size() == 2 * coordinate.size());
            let values = pairs.map(|pairs| seconds(coordinate, pairs)).transpose()?.flatten();
            Ok(values.map(|values| {
                [f64::min, f64::max].map(|end| {
                    layout.series(
                        coordinate,
                        values.chunks(2).map(|pair| end(pair[0], pair[1])).collect(),
                    )
                })
            }))
        };
        let [time, reference, lead] = time_coordinates(layout);
        Ok(Self {
            valid: wrf_times(layout)?.or(series(time)?),
            reference: series(reference)?,
            lead: series(lead)?,
            bounds: bounds(time)?,
            lead_bounds: bounds(lead)?,
            start: series(layout.coordinate(Role::Start))?,
            producer: Producer::of(layout),
            statistic: statistic(layout),
        })
    }

    /// Returns the times of the slice at `place`, and derives any that the others imply.
    pub fn at(&self, place: &[u64]) -> Times {
        let is_instant = self.statistic == Some(Statistic::Instant);
        let value = |series: &Option<Series>| series.as_ref()?.at(place);
        let ends = |bounds: &Option<[Series; 2]>| {
            let [start, end] = bounds.as_ref().filter(|_| !is_instant)?;
            start.at(place).zip(end.at(place))
        };
        let (stated, lead) = (value(&self.valid), value(&self.lead));
        let reference = value(&self.reference).or(stated.zip(lead).map(|(time, lead)| time - lead));
        let reference = reference.or(self.producer.run_start());
        let valid = stated.or(reference.zip(lead).map(|(reference, lead)| reference + lead));
        let by_lead =
            reference.zip(ends(&self.lead_bounds)).map(|(run, (from, to))| (run + from, run + to));
        let interval = ends(&self.bounds).or(by_lead).or(value(&self.start).zip(valid));
        let period = interval.map(|(start, end)| end - start).filter(|period| *period >= 0.0);
        let times = Times {
            valid: interval.map(|(_, end)| end).or(valid),
            period: if is_instant { Some(0.0) } else { period },
            reference,
            statistic: self.statistic,
        };
        self.producer.complete(times, place)
    }
}

/// Returns the coordinates of the valid time, the reference time and the lead. A plain `time` is
/// the start of the run where there is a `valid_time` beside it, or a dimension of leads.
fn time_coordinates<'a>(layout: &Layout<'a>) -> [Option<&'a Variable>; 3] {
    let [time, reference, lead] =
        [Role::Time, Role::Reference, Role::Lead].map(|role| layout.coordinate(role));
    let mut times = layout.coordinates.iter().filter(|(role, _)| *role == Role::Time);
    let valid = times.find(|(_, time)| time.name == "valid_time").map(|(_, time)| *time);
    let other = time.filter(|time| time.name != "valid_time");
    let lead = lead.filter(|lead| !lead.units().contains("since"));
    let starts_run = |time: &Variable| {
        lead.is_some_and(|lead| {
            let sides = lead.dimensions.iter().zip(&lead.shape);
            let longest = sides.filter(|(name, _)| !time.dimensions.contains(name));
            match longest.map(|(_, side)| *side).max() {
                Some(side) => side > 1 || reference.is_none(),
                // CF's `forecast_period` goes with a valid time. When xarray picks one lead, it
                // leaves that lead beside the start of the run.
                None => {
                    let is_cf = |coordinate: &Variable, name| {
                        coordinate
                            .attributes
                            .text("standard_name")
                            .is_some_and(|stated| stated == name)
                    };
                    let is_valid = lead.name == "forecast_period"
                        || (is_cf(lead, "forecast_period") && is_cf(time, "time"));
                    lead.shape.is_empty() && reference.is_none() && !is_valid
                }
            }
        })
    };
    match (valid, other) {
        (Some(_), _) => [valid, reference.or(other.filter(|_| lead.is_some())), lead],
        (None, Some(time)) if starts_run(time) => [None, reference.or(other), lead],
        _ => [time, reference, lead],
    }
}

/// Reads the valid times that WRF writes as text, in the variable `Times`.
fn wrf_times(layout: &Layout) -> Result<Option<Series>> {
    let candidate = layout.contents.find("Times", layout.variable);
    let dates_the_variable = |times: &&Variable| {
        !times.is_numeric()
            && times
                .dimensions
                .first()
                .is_some_and(|time| layout.variable.dimensions.contains(time))
    };
    let Some(times) = candidate.filter(dates_the_variable) else { return Ok(None) };
    let dates = layout.contents.strings(times)?;
    let dates = dates.iter().map(|date| time::parse(date, false).unwrap_or(f64::NAN));
    Ok(Some(layout.series(times, dates.collect())))
}
