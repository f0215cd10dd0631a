//! Builds a named R list of columns, each of which is worked out from the same rows.

use crate::output::column;
use extendr_api::prelude::*;
use smoothier_engine::Result;

/// A list of columns in the making, with one value in each for every one of the `rows`.
pub struct Columns<'a, T> {
    rows: &'a [T],
    names: Vec<String>,
    values: Vec<Robj>,
}

impl<'a, T> Columns<'a, T> {
    pub fn new(rows: &'a [T]) -> Self {
        Self { rows, names: Vec::new(), values: Vec::new() }
    }

    pub fn add(&mut self, name: &str, value: impl Fn(&T) -> f64) -> Result<()> {
        self.names.push(name.to_owned());
        self.values.push(column(self.rows, value)?);
        Ok(())
    }

    pub fn add_text(&mut self, name: &str, value: impl Fn(&T) -> String) {
        self.names.push(name.to_owned());
        self.values.push(self.rows.iter().map(value).collect::<Vec<_>>().into());
    }

    pub fn finish(self) -> Result<Robj> {
        Ok(List::from_names_and_values(self.names, self.values).expect("a name for each").into())
    }
}
