//! The times that some producers write in ways of their own.

use super::layout::Layout;
use crate::slice::{Statistic, Times};
use crate::time;

/// WRF's totals since the start of the run, by how their names start.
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

pub enum Producer {
    /// A variable may be a total of the run, or a `bucket` that is emptied after so many seconds.
    Wrf {
        run_start: f64,
        is_total: bool,
        bucket: Option<f64>,
    },
    /// The Model Evaluation Tools give each variable its times as attributes.
    Met(Times),
    /// NOAA's Graphical Forecast Editor lists the start and the end of each slice.
    Gfe {
        ends: Vec<f64>,
        is_amount: bool,
    },
    Other,
}

impl Producer {
    pub fn of(layout: &Layout) -> Self {
        let (global, own) = (&layout.contents.global, &layout.variable.attributes);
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
            let by_text = || time::parse(&own.text(name)?, false);
            own.number(&format!("{name}_ut")).or_else(by_text).filter(|moment| *moment != 0.0)
        };
        if let Some(valid) = moment("valid_time") {
            let period = own.number("accum_time_sec").filter(|period| *period > 0.0);
            let statistic = period.map(|_| Statistic::Sum);
            return Self::Met(Times {
                valid: Some(valid),
                period,
                reference: moment("init_time"),
                statistic,
            });
        }
        match own.numbers("validTimes") {
            ends if ends.is_empty() => Self::Other,
            ends => Self::Gfe { ends, is_amount: own.number("rateDependent") == Some(1.0) },
        }
    }

    pub fn run_start(&self) -> Option<f64> {
        match self {
            Self::Wrf { run_start, .. } => Some(*run_start),
            _ => None,
        }
    }

    /// Adds to what the CF conventions say of the slice at `place`.
    pub fn complete(&self, times: Times, place: &[u64]) -> Times {
        match self {
            Self::Wrf { run_start, is_total, bucket } if *is_total || bucket.is_some() => {
                let elapsed = times.valid.map(|valid| valid - run_start).filter(|own| *own >= 0.0);
                // A bucket is written before it is emptied.
                let emptied = |elapsed: f64| {
                    bucket.map_or(0.0, |step| step * ((elapsed / step).ceil() - 1.0).max(0.0))
                };
                let period = elapsed.map(|elapsed| elapsed - emptied(elapsed));
                Times { period, statistic: Some(Statistic::Sum), ..times }
            }
            Self::Met(own) if times.valid.is_none() => {
                Times { statistic: times.statistic.or(own.statistic), ..*own }
            }
            Self::Gfe { ends, is_amount } if times.valid.is_none() => {
                let end = |side: usize| ends.get(2 * place[0] as usize + side).copied();
                let statistic = is_amount.then_some(Statistic::Sum);
                Times { statistic, ..Times::summed(end(0), end(1)) }
            }
            _ => times,
        }
    }
}
