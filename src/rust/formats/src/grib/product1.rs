//! Reads the product definition section of GRIB edition 1, which says what a field is, and when and
//! where it is valid.
//!
//! The numbers that are passed to `section` are octets (bytes), counted from 1 as in the WMO's
//! tables. A *center* is the institution that made the message, and may extend the section from
//! octet 41 on. The *reference* time is the start of the model's run. Times are in seconds.

use super::octets::Octets;
use super::parameters::{is_precipitation, of_edition_1, ECMWF, NCEP};
use super::product::Product;
use super::tables;
use crate::error::Result;
use crate::slice::{Statistic, Times, VerticalLevel};
use crate::time::{self, DAY, HOUR, MINUTE};

pub fn read(section: Octets) -> Result<Product> {
    let (table, code) = (section.octet(4)?, section.octet(9)?);
    // Other centers borrow ECMWF's tables by naming it as their sub-center.
    let center = if section.unsigned(26, 1)? == ECMWF { ECMWF } else { section.unsigned(5, 1)? };
    let numbers = format!("grib1_{table}_{code}");
    let known = of_edition_1(center, table, code);
    let times = times(section, known.is_some_and(is_precipitation))?;
    let mut product = Product::new(known, numbers, times, Some(vertical_level(section)?));
    let is_sum = times.statistic == Some(Statistic::Sum);
    if let (None, Some(entry)) = (known, tables::in_edition_1(center, table, code, is_sum)) {
        product.describe(entry);
    }
    product.member = member(section, center).ok().flatten();
    if let Ok(Some((suffix, statistic))) = derivation(section, center) {
        product.derive(suffix, Some(statistic));
    }
    Ok(product)
}

/// Returns the suffix and the statistic of a field that is derived from a variable, as a spread is.
/// ECMWF says so in its type of data, and NCEP in its extension for ensembles.
fn derivation(section: Octets, center: u64) -> Result<Option<(&'static str, Statistic)>> {
    Ok(match (center, section.octet(42)?, section.octet(43)?) {
        (ECMWF, _, 12 | 13) => Some(("error", Statistic::Deviation)),
        (ECMWF, _, 15 | 18 | 46 | 48) => Some(("spread", Statistic::Deviation)),
        (ECMWF, _, 16 | 30) => Some(("probability", Statistic::Probability)),
        (ECMWF, _, 29) => Some(("quantile", Statistic::Percentile)),
        (NCEP, 4 | 5, _) if section.octet(41)? == 1 && [11, 12].contains(&section.octet(44)?) => {
            Some(("spread", Statistic::Deviation))
        }
        _ => None,
    })
}

/// Reads the times, by code tables 4 and 5. `is_amount` says whether the field is an amount of
/// precipitation.
fn times(section: Octets, is_amount: bool) -> Result<Times> {
    let number = |place: usize| section.number(place, 1);
    let year = 100.0 * (number(25)? - 1.0) + number(13)?;
    let reference =
        time::from_parts([year, number(14)?, number(15)?, number(16)?, number(17)?, 0.0]);
    let unit = match section.octet(18)? {
        0 => Some(MINUTE),
        1 => Some(HOUR),
        2 => Some(DAY),
        10 => Some(3.0 * HOUR),
        11 => Some(6.0 * HOUR),
        12 => Some(12.0 * HOUR),
        13 => Some(15.0 * MINUTE),
        14 => Some(30.0 * MINUTE),
        254 => Some(1.0),
        _ => None,
    };
    let steps = [number(19)?, number(20)?];
    let ([start, end], statistic) = match section.octet(21)? {
        0 => ([steps[0]; 2], Some(Statistic::Instant)),
        1 => ([0.0; 2], Some(Statistic::Instant)),
        10 => ([section.number(19, 2)?; 2], Some(Statistic::Instant)),
        3 => (steps, Some(Statistic::Mean)),
        4 => (steps, Some(Statistic::Sum)),
        // An amount over a range of time, or a difference of two totals, is a sum too.
        2 | 5 if is_amount => (steps, Some(Statistic::Sum)),
        2 | 5 => (steps, Some(Statistic::Unknown)),
        13 => return Ok(nudged_times(reference, unit, steps, is_amount)),
        // A mean or a sum over many runs is stamped with the first, as in ecCodes. Its period is
        // left open, since the stamp is not at its end.
        indicator @ (113 | 114 | 123 | 124) => {
            let valid = reference.zip(unit).map(|(reference, unit)| reference + steps[0] * unit);
            let statistic = if indicator % 2 == 1 { Statistic::Mean } else { Statistic::Sum };
            return Ok(Times { valid, period: None, reference, statistic: Some(statistic) });
        }
        _ => {
            return Ok(Times { reference, statistic: Some(Statistic::Unknown), ..Times::default() })
        }
    };
    Ok(Times {
        valid: reference.zip(unit).map(|(reference, unit)| reference + end * unit),
        period: unit.map(|unit| (end - start) * unit).filter(|period| *period >= 0.0),
        reference,
        statistic,
    })
}

/// Returns the times of one of COSMO's nudged analyses. It is valid at its stated `time`, and any
/// period between the `steps` ends then.
fn nudged_times(time: Option<f64>, unit: Option<f64>, steps: [f64; 2], is_amount: bool) -> Times {
    if steps[0] == steps[1] {
        return Times { reference: time, ..Times::instant(time) };
    }
    let period = unit.map(|unit| (steps[1] - steps[0]).abs() * unit);
    Times {
        valid: time,
        period,
        reference: time.zip(period).map(|(time, period)| time - period),
        statistic: Some(if is_amount { Statistic::Sum } else { Statistic::Unknown }),
    }
}

/// Reads the vertical level, by code table 3.
fn vertical_level(section: Octets) -> Result<VerticalLevel> {
    let (kind, value) = (section.octet(10)?, section.number(11, 2)?);
    let named = |name: String| VerticalLevel { value: None, name };
    Ok(match kind {
        1 => named("surface".into()),
        102 => named("mean sea level".into()),
        200 => named("atmosphere".into()),
        100 => VerticalLevel::new(value, "hPa"),
        210 => VerticalLevel::new(value / 100.0, "hPa"),
        103 => VerticalLevel::new(value, "m above sea level"),
        105 => VerticalLevel::new(value, "m"),
        109 => VerticalLevel::new(value, "(model level)"),
        101 | 104 | 106 | 108 | 110 | 112 | 114 | 116 | 120 | 121 | 128 | 141 => {
            named(format!("{} to {} (type {kind})", section.octet(11)?, section.octet(12)?))
        }
        _ => VerticalLevel::new(value, &format!("(type {kind})")),
    })
}

/// Reads the ensemble member from ECMWF's or NCEP's extension of the section. Edition 1 itself has
/// no place for a member.
fn member(section: Octets, center: u64) -> Result<Option<f64>> {
    Ok(match (center, section.octet(41)?) {
        // The mean and the spread of an ensemble have the number of its control.
        (ECMWF, _) if [17, 18].contains(&section.octet(43)?) => None,
        (ECMWF, 1 | 26 | 30 | 36) => {
            let is_ensemble = section.octet(51)? > 0 || [10, 11].contains(&section.octet(43)?);
            is_ensemble.then_some(section.number(50, 1)?)
        }
        (ECMWF, 12 | 15 | 16) => Some(section.number(50, 2)?),
        (NCEP, 1) => match section.octet(42)? {
            1 => Some(0.0),
            // NCEP numbers its negative and its positive perturbations apart.
            kind @ (2 | 3) => Some(2.0 * section.number(43, 1)? - f64::from(kind == 2)),
            _ => None,
        },
        _ => None,
    })
}
