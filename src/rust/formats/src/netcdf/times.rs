//! When the slices of a variable are valid.

use super::layout::{Layout, Series};
use super::producers::Producer;
use super::roles::Role;
use super::statistic::statistic;
use super::variable::Variable;
use crate::error::Result;
use crate::slice::{Statistic, Times};
use crate::time;

pub struct Clock {
    valid: Option<Series>,
    reference: Option<Series>,
    lead: Option<Series>,
    /// The start and the end of each period, as dates or else as leads.
    bounds: Option<[Series; 2]>,
    lead_bounds: Option<[Series; 2]>,
    start: Option<Series>,
    producer: Producer,
    statistic: Option<Statistic>,
}

/// What turns the numbers of a coordinate into seconds, since 1970 if they are dates.
fn scale(coordinate: &Variable) -> Option<Box<dyn Fn(f64) -> f64>> {
    let units = coordinate.units().to_lowercase();
    let Some((unit, origin)) = units.split_once(" since ") else {
        let unit = time::unit(&units)?;
        return Some(Box::new(move |number| number * unit));
    };
    let unit = time::unit(unit)?;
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

/// The valid time, the reference time and the lead. A plain `time` is the start of the run where
/// there is a `valid_time` beside it, or a dimension of leads.
fn time_coordinates<'a>(layout: &Layout<'a>) -> [Option<&'a Variable>; 3] {
    let [time, reference, lead] =
        [Role::Time, Role::Reference, Role::Lead].map(|role| layout.coordinate(role));
    let mut times = layout.coordinates.iter().filter(|(role, _)| *role == Role::Time);
    let valid = times.find(|(_, own)| own.name == "valid_time").map(|(_, own)| *own);
    let other = time.filter(|time| time.name != "valid_time");
    let lead = lead.filter(|lead| !lead.units().contains("since"));
    let starts_run = |time: &Variable| {
        lead.is_some_and(|lead| {
            let sides = lead.dimensions.iter().zip(&lead.shape);
            let longest = sides.filter(|(name, _)| !time.dimensions.contains(name));
            match longest.map(|(_, side)| *side).max() {
                Some(side) => side > 1 || reference.is_none(),
                // CF's own `forecast_period` goes with a valid time. xarray's lead, once one has
                // been picked, is left beside the start.
                None => {
                    let is_cf = |own: &Variable, name| {
                        own.attributes.text("standard_name").is_some_and(|found| found == name)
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

/// WRF writes its dates as text.
fn wrf_times(layout: &Layout) -> Result<Option<Series>> {
    let found = layout.contents.find("Times", layout.variable);
    let is_own = |times: &&Variable| {
        !times.is_numeric()
            && times
                .dimensions
                .first()
                .is_some_and(|time| layout.variable.dimensions.contains(time))
    };
    let Some(times) = found.filter(is_own) else { return Ok(None) };
    let dates = layout.contents.strings(times)?;
    let dates = dates.iter().map(|date| time::parse(date, false).unwrap_or(f64::NAN));
    Ok(Some(layout.series(times, dates.collect())))
}
