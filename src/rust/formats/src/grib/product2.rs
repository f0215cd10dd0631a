//! Reads the identification and product definition sections of GRIB edition 2, which say what a
//! field is, and when and where it is valid.
//!
//! - The numbers that are passed to a section are octets (bytes), counted from 1 as in the WMO's
//!   tables. A *code table* is one of those tables.
//! - A *template* is one layout of the product definition section. Its `shift` counts the octets
//!   that it inserts before the usual ones, its `interval` is the octet at which it describes a
//!   period, and its `role` is the kind of field, such as a member or a probability.
//! - A *process* is a statistic over time or over an area, by code table 4.10.
//! - To *derive* a product is to add a suffix to its names, so that it cannot pass for the plain
//!   variable.
//! - The *reference* time is the start of the model's run. Times are in seconds, since 1970 for
//!   dates.

use super::mrms;
use super::octets::Octets;
use super::parameters::{is_precipitation, of_edition_2};
use super::product::Product;
use super::scan::Message;
use super::tables;
use super::templates::{Role, Template};
use crate::error::{Error, Result};
use crate::slice::{Statistic, Times, VerticalLevel};
use crate::time::{self, DAY, HOUR, MINUTE};

/// The number of octets that the templates for post-processing insert. Unlike other inserted
/// octets, they leave the variable what it is.
const POST_PROCESSING: usize = 5;

/// Returns the names, units, times, vertical level and member of a message's field.
pub fn read(message: &Message) -> Result<Product> {
    // 1. Find the parameter and the template. A special template, as for a chemical, makes the
    // parameter another variable than the tables say.
    let (identification, whole) = (Octets(&message.identification), Octets(&message.product));
    let (center, number) = (identification.unsigned(6, 2)?, whole.unsigned(8, 2)?);
    let numbers = [message.discipline, whole.octet(10)?, whole.octet(11)?];
    let name = format!("grib2_{}_{}_{}", numbers[0], numbers[1], numbers[2]);
    let by_template = format!("{name}_template_{number}");
    let reference = date(identification, 13)?;
    let Some(template) = Template::of(number) else {
        return Ok(Product::new(None, by_template, Times { reference, ..Times::default() }, None));
    };
    let section = whole.0.get(template.shift..).map(Octets);
    let section = section.ok_or_else(|| Error::damaged("a GRIB section is too short"))?;
    let is_special = ![0, POST_PROCESSING].contains(&template.shift);
    let known = of_edition_2(center, numbers).filter(|_| !is_special);
    // 2. Read the times.
    let process = template.interval.map(|first| section.octet(first + 12)).transpose()?;
    let mut times =
        times(section, reference, template.interval, known.is_some_and(is_precipitation))?;
    if identification.octet(12)? == 2 && template.interval.is_none() {
        // By code table 1.2, the stated time is the valid one.
        let lead = times.valid.zip(reference).map(|(valid, reference)| valid - reference);
        (times.valid, times.reference) =
            (reference, reference.zip(lead).map(|(at, lead)| at - lead));
    }
    // 3. Name the variable.
    let mut product = match template.role {
        Role::Channel => Product::new(None, by_template.clone(), times, None),
        _ if is_special => Product::new(None, by_template.clone(), times, vertical_level(section)?),
        _ => Product::new(known, name, times, vertical_level(section)?),
    };
    if known.is_none() && !is_special && template.role != Role::Channel {
        if let Some(entry) = tables::in_edition_2(center, numbers) {
            product.describe(entry);
        }
    }
    mrms::rename(&mut product, center, numbers);
    // 4. Rename a field that is derived from the variable, and add the aliases.
    match (process, product.times.statistic) {
        (Some(process @ (2 | 3)), _) => product.name_as_extreme(process == 2),
        (Some(0), _) if known.is_some() => product.names.push(format!("avg_{}", product.names[0])),
        (Some(process @ 4..=10), Some(Statistic::Deviation | Statistic::Unknown)) => {
            product.derive(&format!("process_{process}"), None)
        }
        _ => {}
    }
    if is_special {
        product.derive(&format!("type_{}", whole.unsigned(12, 2)?), None);
    }
    apply_role(&mut product, section, template.role)?;
    if number > 15 && !product.plain_names.contains(&by_template) {
        product.names.push(by_template);
    }
    Ok(product)
}

/// Sets the product's member, or derives the product, as the template's `role` requires. What is
/// derived from an ensemble or from an analysis must not pass for the variable itself.
fn apply_role(product: &mut Product, section: Octets, role: Role) -> Result<()> {
    match role {
        Role::Member => product.member = Some(section.number(36, 1)?),
        Role::LargeMember => product.member = Some(section.number(36, 4)?),
        Role::Derived | Role::Cluster => {
            if role == Role::Cluster {
                product.derive(&format!("cluster_{}", section.octet(37)?), None);
            }
            let code = section.octet(35)?;
            let statistic = match code {
                0 | 1 | 6 => None,
                2..=4 | 7 | 10 => Some(Statistic::Deviation),
                8 => Some(Statistic::Minimum),
                9 => Some(Statistic::Maximum),
                _ => Some(Statistic::Unknown),
            };
            if statistic.is_some() || (code == 6 && role == Role::Derived) {
                product.derive(&format!("derived_{code}"), statistic);
            }
        }
        Role::Probability(place) => name_as_probability(product, section, place)?,
        Role::Anomaly => product.derive("anomaly", Some(Statistic::Unknown)),
        Role::Percentile => {
            let suffix = format!("percentile_{}", section.octet(35)?);
            product.derive(&suffix, Some(Statistic::Percentile));
        }
        Role::Quantile => {
            let [total, rank] = [section.unsigned(35, 2)?, section.unsigned(37, 2)?];
            product.derive(&format!("quantile_{rank}_of_{total}"), Some(Statistic::Percentile));
        }
        Role::Spatial if ![0, 255].contains(&section.octet(35)?) => {
            let code = section.octet(35)?;
            product.derive(&format!("area_process_{code}"), Some(statistic(code, false)));
        }
        _ => {}
    }
    // The generating process, by code table 4.3, may mark the field as an error or a departure.
    match section.octet(12)? {
        code if role == Role::Error || [6, 7].contains(&code) => {
            product.derive("error", Some(Statistic::Deviation))
        }
        18 | 20 | 21 | 23 => product.derive("departure", Some(Statistic::Unknown)),
        _ => {}
    }
    Ok(())
}

/// Names the product after the event whose type, by code table 4.9, is at the octet `place`. A
/// probability of exceeding a limit is named by that limit alone.
fn name_as_probability(product: &mut Product, section: Octets, place: usize) -> Result<()> {
    let limit = |first: usize| Ok::<_, Error>(section.scaled(first)?.unwrap_or(0.0));
    let (kind, lower, upper) = (section.octet(place)?, limit(place + 1)?, limit(place + 6)?);
    let event = match kind {
        0 => format!("below_{lower}"),
        1 => upper.to_string(),
        2 => format!("between_{lower}_{upper}"),
        3 => lower.to_string(),
        4 => format!("below_{upper}"),
        5 => format!("equal_{lower}"),
        _ => format!("type_{kind}_{lower}_{upper}"),
    };
    if ![1, 3].contains(&kind) {
        // Programs may still ask for the probability by its lower limit alone.
        let released = product.names.iter().map(|name| format!("{name}_probability_{lower}"));
        product.plain_names.extend(released);
    }
    product.derive(&format!("probability_{event}"), Some(Statistic::Probability));
    Ok(())
}

/// Reads the seven octets of a date and time that start at `first`.
fn date(section: Octets, first: usize) -> Result<Option<f64>> {
    let mut parts = [section.number(first, 2)?; 6];
    for (place, part) in parts.iter_mut().enumerate().skip(1) {
        *part = section.number(first + 1 + place, 1)?;
    }
    Ok(time::from_parts(parts))
}

/// Reads a unit from code table 4.4 and the count that follows it, and returns their seconds.
fn duration(section: Octets, first: usize) -> Result<Option<f64>> {
    let unit = match section.octet(first)? {
        0 => MINUTE,
        1 => HOUR,
        2 => DAY,
        10 => 3.0 * HOUR,
        11 => 6.0 * HOUR,
        12 => 12.0 * HOUR,
        13 => 1.0,
        _ => return Ok(None),
    };
    // The WMO gives a negative count a sign bit. Some producers write its two's complement. The
    // reading that is nearer to zero is taken.
    let by_sign = section.signed(first + 1, 4)?;
    let by_complement = f64::from(section.unsigned(first + 1, 4)? as u32 as i32);
    let count = by_sign.max(by_complement);
    Ok((!section.is_missing(first + 1, 4)?).then_some(unit * count))
}

/// Returns the statistic of a `code` from table 4.10. For an amount of precipitation, a difference
/// or no code at all is a sum.
fn statistic(code: u8, is_amount: bool) -> Statistic {
    match code {
        0 => Statistic::Mean,
        1 | 11 => Statistic::Sum,
        4 | 255 if is_amount => Statistic::Sum,
        2 => Statistic::Maximum,
        3 => Statistic::Minimum,
        6 | 7 => Statistic::Deviation,
        13 => Statistic::Percentile,
        _ => Statistic::Unknown,
    }
}

/// Reads the times of a field. `interval` is the octet at which its period is described, or `None`
/// for an instant.
fn times(
    section: Octets,
    reference: Option<f64>,
    interval: Option<usize>,
    is_amount: bool,
) -> Result<Times> {
    let start = reference.zip(duration(section, 18)?).map(|(reference, lead)| reference + lead);
    let Some(first) = interval else { return Ok(Times { reference, ..Times::instant(start) }) };
    let (length, stated_end) = (duration(section, first + 14)?, date(section, first)?);
    let statistic = match section.octet(first + 7)? {
        0 | 1 => statistic(section.octet(first + 12)?, is_amount),
        // Several time ranges make one statistic of another, such as a month's mean of daily sums.
        _ => Statistic::Unknown,
    };
    // A length in months is known only from the end.
    let by_ends = start.zip(stated_end).map(|(start, end)| end - start).filter(|span| *span >= 0.0);
    Ok(Times {
        valid: stated_end.or(start.zip(length).map(|(start, length)| start + length.max(0.0))),
        period: length.map(f64::abs).or(by_ends),
        reference,
        statistic: Some(statistic),
    })
}

/// Reads the vertical level, by code table 4.5. A layer between two surfaces is named by both.
fn vertical_level(section: Octets) -> Result<Option<VerticalLevel>> {
    let surface = |first: usize| -> Result<Option<VerticalLevel>> {
        let named = |name: String| VerticalLevel { value: None, name };
        Ok(Some(match (section.octet(first)?, section.scaled(first + 1)?) {
            (255, _) => return Ok(None),
            (1, _) => named("surface".into()),
            (10 | 200, _) => named("atmosphere".into()),
            (101, _) => named("mean sea level".into()),
            (100, Some(value)) => VerticalLevel::new(value / 100.0, "hPa"),
            (102, Some(value)) => VerticalLevel::new(value, "m above sea level"),
            (103, Some(value)) => VerticalLevel::new(value, "m"),
            (105 | 150, Some(value)) => VerticalLevel::new(value, "(model level)"),
            (106, Some(value)) => VerticalLevel::new(value, "m below ground"),
            (108, Some(value)) => VerticalLevel::new(value / 100.0, "hPa above ground"),
            (kind, Some(value)) => VerticalLevel::new(value, &format!("(type {kind})")),
            (kind, None) => named(format!("type {kind}")),
        }))
    };
    Ok(match (surface(23)?, surface(29)?) {
        (Some(first), Some(second)) => {
            Some(VerticalLevel { name: format!("{} to {}", first.name, second.name), ..first })
        }
        (first, _) => first,
    })
}
