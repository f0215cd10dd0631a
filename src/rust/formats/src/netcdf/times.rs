//! When the slices of a variable are valid.

use super::layout::{Layout, Series};
use super::roles::Role;
use super::variable::Variable;
use crate::error::Result;
use crate::slice::{Statistic, Times};
use crate::time;

/// WRF's totals since the start of the run.
const RUN_TOTALS: [&str; 7] =
    ["RAINC", "RAINNC", "RAINSH", "SNOWNC", "GRAUPELNC", "HAILNC", "ACSNOW"];

pub struct Clock {
    valid: Option<Series>,
    reference: Option<Series>,
    lead: Option<Series>,
    /// The start and the end of each period, as dates or else as leads.
    bounds: Option<[Series; 2]>,
    lead_bounds: Option<[Series; 2]>,
    start: Option<Series>,
    run_start: Option<f64>,
    is_run_total: bool,
    fixed_period: Option<f64>,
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
        let (contents, variable) = (layout.contents, layout.variable);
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
        let global = |name: &str| time::parse(&contents.global.text(name)?, false);
        let bucket =
            contents.global.number("PREC_ACC_DT").filter(|_| variable.name.contains("_ACC_"));
        let run_start = global("SIMULATION_START_DATE").or(global("START_DATE"));
        Ok(Self {
            valid: wrf_times(layout)?.or(series(time)?),
            reference: series(reference)?,
            lead: series(lead)?,
            bounds: bounds(time)?,
            lead_bounds: bounds(lead)?,
            start: series(layout.coordinate(Role::Start))?,
            is_run_total: run_start.is_some() && RUN_TOTALS.contains(&variable.name.as_str()),
            fixed_period: match time_method(layout).as_deref() {
                Some("point") => Some(0.0),
                _ => bucket.map(|minutes| minutes * time::MINUTE),
            },
            statistic: match time_method(layout).as_deref() {
                None | Some("point") => None,
                Some("sum" | "accum" | "accumulation") => Some(Statistic::Sum),
                Some("mean" | "avg") => Some(Statistic::Mean),
                Some(_) => Some(Statistic::Other),
            },
            run_start,
        })
    }

    pub fn at(&self, place: &[u64]) -> Times {
        let value = |series: &Option<Series>| series.as_ref()?.at(place);
        let ends = |bounds: &Option<[Series; 2]>| {
            let [start, end] = bounds.as_ref().filter(|_| self.fixed_period.is_none())?;
            start.at(place).zip(end.at(place))
        };
        let (stated, lead) = (value(&self.valid), value(&self.lead));
        let reference = value(&self.reference).or(stated.zip(lead).map(|(time, lead)| time - lead));
        let reference = reference.or(self.run_start);
        let valid = stated.or(reference.zip(lead).map(|(reference, lead)| reference + lead));
        let by_lead =
            reference.zip(ends(&self.lead_bounds)).map(|(run, (from, to))| (run + from, run + to));
        let start = if self.is_run_total { reference } else { value(&self.start) };
        let interval = ends(&self.bounds).or(by_lead).or(start.zip(valid));
        let period = interval.map(|(start, end)| end - start).filter(|period| *period >= 0.0);
        Times {
            valid: interval.map(|(_, end)| end).or(valid),
            period: self.fixed_period.or(period),
            reference,
            statistic: if self.is_run_total { Some(Statistic::Sum) } else { self.statistic },
        }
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
    let spans_leads = |time: &Variable| {
        lead.is_some_and(|lead| {
            let mut sides = lead.dimensions.iter().zip(&lead.shape);
            sides.any(|(name, side)| *side > 1 && !time.dimensions.contains(name))
        })
    };
    match (valid, other) {
        (Some(_), _) => [valid, reference.or(other.filter(|_| lead.is_some())), lead],
        (None, Some(time)) if spans_leads(time) => [None, reference.or(other), lead],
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

/// The method that `cell_methods` gives for time, as in `area: mean time: sum (interval: 1 h)`.
fn time_method(layout: &Layout) -> Option<String> {
    let attributes = &layout.variable.attributes;
    let by_cfgrib = attributes.text("GRIB_stepType").map(|kind| kind.replace("instant", "point"));
    let Some(methods) = attributes.text("cell_methods") else { return by_cfgrib };
    let is_time = |word: &&str| {
        let role = word.strip_suffix(':').and_then(Role::of_name);
        matches!(role, Some(Role::Time | Role::Lead))
    };
    let methods = methods.to_lowercase().replace(':', ": ");
    let words = methods.split_whitespace().skip_while(|word| !is_time(word));
    words.into_iter().find(|word| !word.ends_with(':')).map(str::to_owned).or(by_cfgrib)
}
