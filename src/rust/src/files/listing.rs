//! Lays out the slices (2-D arrays) of some files as columns for R. An empty string stands for
//! `NA`.

use super::convert::to_text;
use crate::columns::Columns;
use extendr_api::prelude::*;
use smoothier_engine::{Result, MISSING};
use smoothier_formats::{Slice, Statistic};
use std::path::Path;

/// The slices of one file, or the reason why it has none.
#[derive(Default)]
pub struct Listed {
    format: &'static str,
    /// The reason why the file cannot be read, if opening it failed.
    problem: String,
    /// The reason why the file is not read, if its format is recognized but not supported.
    foreign: String,
    slices: Vec<Slice>,
}

impl Listed {
    pub fn of(path: &Path) -> Self {
        match smoothier_formats::open(path) {
            Ok(Some(file)) => {
                let mut slices = file.slices().to_vec();
                // A compressed file is inflated whole, as one chunk is.
                slices
                    .iter_mut()
                    .filter(|_| file.is_compressed)
                    .for_each(|slice| slice.chunk = Some(0));
                Self { format: file.format, slices, ..Self::default() }
            }
            Ok(None) => {
                let foreign = smoothier_formats::recognize(path).map(|error| error.0);
                Self { foreign: foreign.unwrap_or_default(), ..Self::default() }
            }
            Err(error) => Self { problem: error.0, ..Self::default() },
        }
    }
}

/// Returns two lists of columns: `files`, with a row for each file, and `slices`.
pub fn columns(listed: &[Listed]) -> Result<Robj> {
    let mut files = Columns::new(listed);
    files.add("count", |file| file.slices.len() as f64)?;
    files.add_text("format", |file| file.format.to_owned());
    files.add_text("problem", |file| to_text(&file.problem));
    files.add_text("foreign", |file| to_text(&file.foreign));

    let rows: Vec<_> = listed.iter().flat_map(|file| &file.slices).collect();
    let mut slices = Columns::new(&rows);
    let mut add = |name, value: &dyn Fn(&Slice) -> Option<f64>| {
        slices.add(name, |slice| value(slice).unwrap_or(MISSING))
    };
    add("valid_time", &|slice| slice.times.valid)?;
    add("period", &|slice| slice.times.period)?;
    add("reference_time", &|slice| slice.times.reference)?;
    add("level", &|slice| slice.vertical_level.as_ref()?.value)?;
    add("member", &|slice| slice.member)?;
    add("chunk", &|slice| Some(slice.chunk? as f64))?;
    add("revision", &|slice| Some(slice.revision.into()))?;
    add("rows", &|slice| Some(slice.shape.as_ref().ok().filter(|_| !slice.is_points)?[1] as f64))?;
    add("columns", &|slice| {
        Some(slice.shape.as_ref().ok().filter(|_| !slice.is_points)?[0] as f64)
    })?;
    add("points", &|slice| Some(slice.shape.as_ref().ok().filter(|_| slice.is_points)?[0] as f64))?;
    let mut add = |name, value: &dyn Fn(&Slice) -> Option<&str>| {
        slices.add_text(name, |slice| to_text(value(slice).unwrap_or("")))
    };
    add("variable", &|slice| Some(slice.names.first()?));
    add("description", &|slice| Some(&slice.description));
    add("units", &|slice| slice.units.as_deref());
    add("level_name", &|slice| Some(&slice.vertical_level.as_ref()?.name));
    add("grid", &|slice| Some(&slice.grid));
    add("problem", &|slice| Some(&slice.shape.as_ref().err()?.0));
    slices.add_text("statistic", |slice| {
        slice.times.statistic.map(Statistic::name).unwrap_or_default()
    });
    let joined =
        |names: &[String]| names.iter().map(|name| to_text(name)).collect::<Vec<_>>().join("\t");
    slices.add_text("aliases", |slice| joined(slice.names.get(1..).unwrap_or_default()));
    slices.add_text("plain_names", |slice| joined(&slice.plain_names));
    Ok(list!(files = files.finish()?, slices = slices.finish()?).into())
}
