//! Gives a GRIB field its names, units and meaning, in the same way for either edition.
//!
//! A *product* is what a field is, and when and where it is valid. A *parameter* is a physical
//! quantity in GRIB's tables. The common ones are `Parameter`s, with ecCodes' short name, NCEP's
//! name and the units. The others have an `Entry` in a list made from ecCodes' tables. A *derived*
//! field, such as a maximum or a spread, gets new names, so that it cannot pass for the *plain*
//! one.

use super::parameters::{
    description, is_precipitation, names_at_vertical_level, Parameter, AMOUNT, RATE,
};
use super::tables::Entry;
use crate::slice::{Statistic, Times, VerticalLevel};
use crate::time::{HOUR, MINUTE};

/// The names, units, times, vertical level and ensemble member of a field.
#[derive(Default)]
pub struct Product {
    /// The field's name, followed by its aliases.
    pub names: Vec<String>,
    /// The names of the variable that the field is derived from, if it is derived.
    pub plain_names: Vec<String>,
    pub description: &'static str,
    pub units: Option<String>,
    pub times: Times,
    pub vertical_level: Option<VerticalLevel>,
    pub member: Option<f64>,
    /// The values that mean no data, though no header says so.
    pub missing_values: &'static [f64],
}

impl Product {
    /// Makes the product of a parameter, which may be `known`. `numbers` is a name that is made of
    /// the parameter's codes, so every field has at least that name.
    pub fn new(
        known: Option<Parameter>,
        numbers: String,
        times: Times,
        vertical_level: Option<VerticalLevel>,
    ) -> Self {
        let mut product = Self { names: vec![numbers], times, vertical_level, ..Self::default() };
        let Some(parameter @ (mut short, mut ncep, mut units)) = known else { return product };
        product.description = description(parameter);
        let mut names = Vec::new();
        // A rate that is accumulated is an amount.
        if units == RATE && times.statistic == Some(Statistic::Sum) {
            names.extend([short, ncep]);
            units = AMOUNT;
            (short, ncep) = match short {
                "tprate" => ("tp", "APCP"),
                "cpr" => ("cp", "ACPCP"),
                "lsprate" => ("lsp", "NCPCP"),
                "tsrwe" => ("sf", ncep),
                "rprate" => ("tirf", ncep),
                "sprate" => ("tsnowp", ncep),
                _ => (short, ncep),
            };
        }
        if is_precipitation((short, ncep, units)) && times.statistic == Some(Statistic::Instant) {
            // ECMWF and others mark the total since the start of the run as an instant.
            let total = Times::summed(times.reference, times.valid);
            product.times = Times { period: total.period.or(Some(0.0)), ..total };
            product.times.reference = times.reference;
        }
        match short {
            "tmax" | "mx2t" | "maxref" | "10fg" => {
                product.times.statistic = Some(Statistic::Maximum)
            }
            "tmin" | "mn2t" => product.times.statistic = Some(Statistic::Minimum),
            _ => {}
        }
        let special_names = product
            .vertical_level
            .as_ref()
            .map_or(&[][..], |surface| names_at_vertical_level(short, &surface.name));
        let names = special_names.iter().copied().chain([short, ncep]).chain(names);
        product.names.splice(..0, names.map(str::to_owned));
        // An amount of precipitation also answers to a name with its period, such as `APCP06`.
        if let Some(period) = product.times.period.filter(|_| ncep == "APCP") {
            product.names.push(match period % HOUR == 0.0 {
                true => format!("APCP{:02}", period / HOUR),
                false => format!("APCP{:02}m", period / MINUTE),
            });
        }
        product.units = Some(units.to_owned());
        product
    }

    /// Adds what ecCodes' tables say of a field that has only its numbers as a name.
    pub fn describe(&mut self, entry: Entry) {
        let is_sum = self.times.statistic == Some(Statistic::Sum);
        let names = [if is_sum { entry.name_of_sum } else { "" }, entry.name];
        self.names
            .splice(..0, names.into_iter().filter(|name| !name.is_empty()).map(str::to_owned));
        self.description = entry.description;
        // A rate that is accumulated is an amount.
        let units = match entry.units {
            "W m-2" if is_sum => "J m-2",
            units if is_sum => units.trim_end_matches(" s-1"),
            units => units,
        };
        self.units = Some(units.to_owned()).filter(|units| !units.is_empty());
        // ECMWF's extremes and gusts over the last hours do not say so in their time range.
        let has = |words: &str| entry.description.contains(words);
        if has("in the last") || has("since previous post-processing") {
            if has("minimum") {
                self.times.statistic = Some(Statistic::Minimum);
            } else if has("maximum") || has("gust") {
                self.times.statistic = Some(Statistic::Maximum);
            }
        }
    }

    /// Renames the field as a maximum or a minimum over time. As in ecCodes, an extreme is another
    /// variable than the instant.
    pub fn name_as_extreme(&mut self, is_maximum: bool) {
        let prefix = if is_maximum { "max" } else { "min" };
        let short_name = match (self.names[0].as_str(), is_maximum) {
            ("2t", true) => Some("mx2t"),
            ("2t", false) => Some("mn2t"),
            ("i10fg", true) => Some("10fg"),
            // These names are extremes already, and a field without units has no name for its
            // extreme.
            (name, _) if ["tmax", "tmin", "maxref"].contains(&name) || self.units.is_none() => {
                return
            }
            _ => None,
        };
        let names = short_name.map(str::to_owned).into_iter();
        let names = names.chain([format!("{prefix}_{}", self.names[0])]).collect();
        self.plain_names.extend(std::mem::replace(&mut self.names, names));
    }

    /// Makes the field a derived variable: its names take this `suffix`, and the old ones become
    /// its plain names.
    pub fn derive(&mut self, suffix: &str, statistic: Option<Statistic>) {
        let names = self.names.iter().map(|name| format!("{name}_{suffix}")).collect();
        self.plain_names.extend(std::mem::replace(&mut self.names, names));
        self.times.statistic = statistic.or(self.times.statistic);
        if statistic == Some(Statistic::Probability) {
            (self.units, self.description) = (Some("%".into()), "");
        }
    }
}
