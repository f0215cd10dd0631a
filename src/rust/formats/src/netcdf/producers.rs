//! Reads the times that some programs write into NetCDF files outside the CF conventions.
//!
//! A *slice* is one 2-D array of a variable, and its `place` is the index of its first cell along
//! each dimension. A `Layout` is a variable with its coordinates. A *run* is one forecast of a
//! model, from one starting time. Dates are seconds since 1970, and periods are in seconds.

use super::file::Contents;
use super::layout::Layout;
use super::roles::Role;
use crate::slice::{Statistic, Times};
use crate::time;

/// The prefixes of the names of WRF's variables that are totals since the start of the run.
const RUN_TOTALS: [&str; 12] = [
    "RAINC",
    "RAINNC",
    "RAINSH",
    "SNOWNC",
    "GRAUPELNC",
    "HAILNC",
    "ACSNO",
    "ACSW",
    "ACLW",
    "ACHFX",
    "ACLHF",
    "ACGRDFLX",
];

/// The program that wrote a variable, with what it says about the variable's times.
pub enum Producer {
    /// The WRF model. A variable may be a total of the run, or an amount that is reset every
    /// `bucket` seconds.
    Wrf {
        run_start: f64,
        is_total: bool,
        bucket: Option<f64>,
    },
    /// The Model Evaluation Tools, which give each variable its times as attributes.
    Met(Times),
    /// NOAA's Graphical Forecast Editor, which lists the start and the end of each slice.
    Gfe {
        ends: Vec<f64>,
        is_amount: bool,
    },
    /// pysteps or wgrib2, which state the start of the run in an attribute of the time coordinate.
    RunStart(f64),
    /// NASA's subsetter, which stamps IMERG at the start of its period and keeps that period in a
    /// header.
    Granule {
        start: f64,
        period: f64,
    },
    Other,
}

pub fn is_pysteps(contents: &Contents) -> bool {
    contents.global.text("source").is_some_and(|source| source.starts_with("pysteps"))
        || contents.global.text("title").is_some_and(|title| title.starts_with("pysteps-generated"))
}

/// Returns the start of the run, if pysteps or wgrib2 has stated it.
fn stated_run_start(layout: &Layout) -> Option<f64> {
    let time = layout.coordinate(Role::Time)?;
    if is_pysteps(layout.contents) {
        return time::parse(time.units().split_once(" since ")?.1, false);
    }
    // With types 0 and 2, wgrib2's fields are of several runs, and the attribute is the earliest.
    let kind = time.attributes.number("reference_time_type")?;
    time.attributes.number("reference_time").filter(|_| kind == 1.0 || kind == 3.0)
}

/// Reads a header of NASA's, such as "StartGranuleDateTime=2017-01-03T11:00:00.000Z;".
fn granule(contents: &Contents) -> Option<Producer> {
    contents.global.0.iter().find_map(|attribute| {
        let header = attribute.value.as_string()?;
        let moment = |key: &str| time::parse(header.split_once(key)?.1.split(';').next()?, false);
        let start = moment("StartGranuleDateTime=")?;
        // A granule stops a millisecond before the next one starts.
        let minutes = ((moment("StopGranuleDateTime=")? - start) / time::MINUTE).round();
        (minutes > 0.0).then_some(Producer::Granule { start, period: minutes * time::MINUTE })
    })
}

impl Producer {
    pub fn of(layout: &Layout) -> Self {
        let (global, attributes) = (&layout.contents.global, &layout.variable.attributes);
        let date = |name: &str| time::parse(&global.text(name)?, false);
        if let Some(run_start) = date("SIMULATION_START_DATE").or(date("START_DATE")) {
            let name = &layout.variable.name;
            // RAINCV and its like hold one time step.
            let is_total =
                RUN_TOTALS.iter().any(|start| name.starts_with(start)) && !name.ends_with('V');
            let minutes =
                global.number("PREC_ACC_DT").filter(|step| *step > 0.0 && name.contains("_ACC_"));
            return Self::Wrf {
                run_start,
                is_total,
                bucket: minutes.map(|step| step * time::MINUTE),
            };
        }
        // MET writes 0 for a time that it does not know.
        let moment = |name: &str| {
            let by_text = || time::parse(&attributes.text(name)?, false);
            attributes
                .number(&format!("{name}_ut"))
                .or_else(by_text)
                .filter(|moment| *moment != 0.0)
        };
        if let Some(valid) = moment("valid_time") {
            let period = attributes.number("accum_time_sec").filter(|period| *period > 0.0);
            let statistic = period.map(|_| Statistic::Sum);
            return Self::Met(Times {
                valid: Some(valid),
                period,
                reference: moment("init_time"),
                statistic,
            });
        }
        match attributes.numbers("validTimes") {
            ends if ends.is_empty() => {
                let run_start = stated_run_start(layout).map(Self::RunStart);
                run_start.or_else(|| granule(layout.contents)).unwrap_or(Self::Other)
            }
            ends => Self::Gfe { ends, is_amount: attributes.number("rateDependent") == Some(1.0) },
        }
    }

    pub fn run_start(&self) -> Option<f64> {
        match self {
            Self::Wrf { run_start, .. } | Self::RunStart(run_start) => Some(*run_start),
            _ => None,
        }
    }

    /// Completes the `times` that the CF conventions give for the slice at `place`.
    pub fn complete(&self, times: Times, place: &[u64]) -> Times {
        match self {
            Self::Wrf { run_start, is_total, bucket } if *is_total || bucket.is_some() => {
                let elapsed =
                    times.valid.map(|valid| valid - run_start).filter(|time| *time >= 0.0);
                // A bucket is written before it is emptied.
                let emptied = |elapsed: f64| {
                    bucket.map_or(0.0, |step| step * ((elapsed / step).ceil() - 1.0).max(0.0))
                };
                let period = elapsed.map(|elapsed| elapsed - emptied(elapsed));
                Times { period, statistic: Some(Statistic::Sum), ..times }
            }
            Self::Met(stated) if times.valid.is_none() => {
                Times { statistic: times.statistic.or(stated.statistic), ..*stated }
            }
            Self::Gfe { ends, is_amount } if times.valid.is_none() => {
                let end = |side: usize| ends.get(2 * place[0] as usize + side).copied();
                let statistic = is_amount.then_some(Statistic::Sum);
                Times { statistic, ..Times::summed(end(0), end(1)) }
            }
            Self::Granule { start, period } if times.period.is_none() => {
                // Files that were joined in time keep the header of the first.
                let earlier = times.valid.map_or(0.0, |valid| ((valid - start) / period).floor());
                Times {
                    valid: Some(start + (earlier + 1.0) * period),
                    period: Some(*period),
                    ..times
                }
            }
            _ => times,
        }
    }
}
