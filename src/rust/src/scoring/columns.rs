//! Lays out the engine's sums as the named columns that R scores and pools.
//!
//! *Sums* are numbers that add up over cases. A *table* is the 2 x 2 counts of forecast and
//! observed events.

use crate::columns::Columns;
use extendr_api::prelude::*;
use smoothier_engine::verify::{Comparison, Methods, Sums, Table};
use smoothier_engine::Result;

impl<T> Columns<'_, T> {
    /// Adds the four counts of a 2 x 2 table, as columns whose names start with `method`.
    fn add_table(&mut self, method: &str, table: impl Fn(&T) -> Table) -> Result<()> {
        let mut cells =
            ["hits", "misses", "false_alarms", "correct_negatives"].into_iter().enumerate();
        cells.try_for_each(|(index, cell)| {
            self.add(&format!("{method}_{cell}"), |row| table(row).to_array()[index])
        })
    }
}

/// Returns the columns of the fractions skill score, and of the other `methods` that were asked
/// for.
pub fn of_sums(sums: &[Sums], methods: Methods) -> Result<Robj> {
    let mut columns = Columns::new(sums);
    columns.add("cells", |sums| sums.counts.cells)?;
    columns.add("observed_events", |sums| sums.counts.observed_events)?;
    columns.add("forecast_events", |sums| sums.counts.forecast_events)?;
    columns.add("fss_error", |sums| sums.fss_error)?;
    columns.add("fss_reference", |sums| sums.fss_reference)?;
    if methods.coverage.is_some() {
        columns.add_table("mincvr", |sums| sums.mincvr)?;
        columns.add_table("multi_event", |sums| sums.multi_event)?;
    }
    if methods.overlap {
        columns.add_table("fuzzy", |sums| sums.fuzzy)?;
        columns.add_table("joint", |sums| sums.joint)?;
        columns.add_table("compensated", |sums| sums.compensated)?;
    }
    if methods.spread {
        for (index, name) in ["error", "reference"].into_iter().enumerate() {
            columns.add(&format!("member_{name}"), |sums| sums.spread.against[index])?;
            columns.add(&format!("dispersion_{name}"), |sums| sums.spread.among[index])?;
        }
    }
    if methods.pragmatic {
        columns.add("pragmatic_error", |sums| sums.pragmatic_error)?;
    }
    if methods.hindcast.is_some() {
        columns.add_table("hindcast", |sums| sums.hindcast)?;
        columns.add("hindcast_coverage", |sums| sums.hindcast_coverage)?;
    }
    columns.finish()
}

/// Returns the columns of upscaling, from a comparison for each case and each of its `windows`. The
/// rows come in the order of [`of_sums`]: by case, then threshold, then window.
pub fn of_comparisons(comparisons: &[Comparison], windows: usize) -> Result<Robj> {
    let rows = comparisons.chunks(windows).flat_map(|case| {
        (0..case[0].tables.len())
            .flat_map(move |threshold| case.iter().map(move |comparison| (comparison, threshold)))
    });
    let rows: Vec<_> = rows.collect();
    let mut columns = Columns::new(&rows);
    columns.add("cells", |(comparison, _)| comparison.cells)?;
    columns.add("upscale_error", |(comparison, _)| comparison.squared_error)?;
    columns.add_table("upscale", |(comparison, threshold)| comparison.tables[*threshold])?;
    columns.finish()
}
