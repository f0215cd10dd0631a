//! Scores by upscaling: the raw fields are smoothed first, and then compared cell by cell.
//!
//! The comparison gives a squared error, and a contingency table for each threshold. A *rule*, such
//! as `>=`, says which values are events at a threshold. A *side* is the observed field (0) or the
//! forecast (1).

use super::contingency::Table;
use super::sums::MethodSums;
use crate::error::{Error, Result};
use crate::layer::Layer;
use crate::runtime::{ensure_room, ranges, Runtime};
use crate::shape::Shape;
use crate::verify::events::bits::Bits;
use crate::verify::events::by_cell::CellThresholds;
use crate::verify::events::case::{scored_cells, Case, Prepared, Scored, Setup};
use crate::verify::events::marking::{mark, present_in, Restricted, Rule};
use crate::verify::events::thresholds::Threshold;
use crate::verify::fractions::gather::Target;
use crate::verify::fractions::presence::for_window;
use crate::verify::fractions::smoothed::scan_fields;
use crate::window::{Smoothed, Window};
use std::ops::Range;

/// The share of a threshold by which an unrounded mean of values that equal it can miss it.
const THRESHOLD_SLACK: f64 = 1e-13;

/// The sums from comparing two fields cell by cell.
#[derive(Clone, Debug, PartialEq)]
pub struct Comparison {
    pub cells: f64,
    pub squared_error: f64,
    /// The contingency table of each threshold.
    pub tables: Vec<Table>,
}

/// Compares an observed with a forecast field, where both are present and the `mask` is not zero.
/// Each field has a separate list of `thresholds`.
pub fn compare(
    runtime: &Runtime,
    fields: [&dyn Layer; 2],
    rule: Rule,
    thresholds: [&[f64]; 2],
    mask: Option<&dyn Layer>,
) -> Result<Comparison> {
    let scored = scored_cells(runtime, mask, present_in(runtime, &fields)?.as_ref())?;
    let scored = Scored { bits: scored.as_ref(), areas: None };
    compare_scored(runtime, fields, thresholds[0].len(), scored, |side, chosen| {
        mark(runtime, fields[side], rule, &thresholds[side][chosen])
    })
}

/// Compares two `fields` in the `scored` cells. `mark_side` returns the events of one side at a
/// range of the thresholds.
fn compare_scored(
    runtime: &Runtime,
    fields: [&dyn Layer; 2],
    threshold_count: usize,
    scored: Scored,
    mark_side: impl Fn(usize, Range<usize>) -> Result<Vec<Bits>>,
) -> Result<Comparison> {
    let cells = scored.cells(runtime, fields[0].extent());
    let mut tables = Vec::new();
    for chosen in ranges(threshold_count, 16) {
        let events = |side: usize| mark_side(side, chosen.clone());
        for (mut events, forecast) in events(0)?.into_iter().zip(events(1)?) {
            let [observed_total, forecast_total] =
                [&events, &forecast].map(|bits| scored.total(runtime, bits));
            // The observed events that were also forecast are the hits.
            events.restrict(Some(&forecast));
            tables.push(Table::from_margins(
                scored.total(runtime, &events),
                observed_total,
                forecast_total,
                cells,
            ));
        }
    }
    // The scan that adds up the squared error of fractions serves any two fields.
    let no_events = Bits::clear(fields[0].extent())?;
    let target =
        Target { observed_events: &no_events, scored, regions: None, members: 1, full: 1.0 };
    let [squared_error, ..] =
        scan_fields(runtime, fields, target, || None::<MethodSums>)?.0.totals();
    Ok(Comparison { cells, squared_error, tables })
}

/// Returns a comparison for each case and, within it, for each window. An ensemble is represented
/// by its mean. With `digits`, the smoothed fields are rounded as R's `zapsmall()` rounds.
///
/// In an [`Error::Infinite`], layer 0 is the observed field and layer 1 the forecast.
pub fn upscale_cases(
    runtime: &Runtime,
    cases: &[Case],
    setup: &Setup,
    windows: &[Window],
    digits: Option<f64>,
) -> Result<Vec<Comparison>> {
    let cells = cases[0].observed.cells();
    ensure_room::<Table>(4 * cases.len() * setup.threshold_count() * windows.len())?;
    runtime.expect_steps(cases.len() * windows.len());
    let comparisons = runtime.map_grids(cases.iter().collect(), cells, |runtime, case| {
        let case = Prepared::new(runtime, case, setup)?;
        runtime.map_grids(windows.iter().collect(), cells, |runtime, window| {
            upscale(runtime, &*for_window(runtime, &case, *window)?, window, digits)
        })
    })?;
    Ok(comparisons.concat())
}

/// Smooths the observed field and the members' mean with one `window`, and compares the two.
fn upscale(
    runtime: &Runtime,
    case: &Prepared,
    window: &Window,
    digits: Option<f64>,
) -> Result<Comparison> {
    let mean = Mean(case.case.members);
    let [observed, forecast] = [case.case.observed, &mean]
        .map(|layer| Restricted { layer, present: case.present.as_ref() });
    let rule = case.setup.rule;
    window.with_smoother(runtime, &[&observed, &forecast], case.setup.smoothing(), |smoother| {
        let smooth = |layer, field: &dyn Layer| {
            Smoothed::new(smoother, field, digits).map_err(|error| match error {
                Error::Infinite { cell, .. } => Error::Infinite { layer, cell },
                other => other,
            })
        };
        let is_exact = digits.is_some() || (window.is_one_cell() && mean.0.len() == 1);
        let slack = if is_exact { 0.0 } else { THRESHOLD_SLACK };
        // Each member may have different thresholds, as percentiles do. A side takes the mean of
        // its fields' thresholds, and moves it by the slack.
        let thresholds = [&case.thresholds[..1], &case.thresholds[1..]].map(|by_field| {
            let mean_threshold = |index: usize| {
                let value = by_field.iter().map(|field| field[index].value).sum::<f64>()
                    / by_field.len() as f64;
                // A percentile may have taken the strict form of the rule. The mean's rule is
                // strict only if the rule of every member is.
                let is_strict = by_field.iter().all(|field| field[index].rule != rule);
                let mean_rule = if is_strict { by_field[0][index].rule } else { rule };
                Threshold { value: mean_rule.tolerant(value, slack), rule: mean_rule }.under(rule)
            };
            (0..by_field[0].len()).map(mean_threshold).collect::<Vec<_>>()
        });
        let fields = [smooth(0, &observed)?, smooth(1, &forecast)?];
        let fields: [&dyn Layer; 2] = [&fields[0], &fields[1]];
        let mark_side =
            |side: usize, chosen: Range<usize>| match case.setup.cell_thresholds[side] {
                Some(by_cell) => CellThresholds { slack: by_cell.slack.max(slack), ..by_cell }
                    .mark(runtime, fields[side], rule, chosen),
                None => mark(runtime, fields[side], rule, &thresholds[side][chosen]),
            };
        let comparison =
            compare_scored(runtime, fields, thresholds[0].len(), case.scored(), mark_side);
        runtime.finish_steps(1);
        comparison
    })
}

/// The mean of some layers, in which a missing value counts as 0.
struct Mean<'a>(&'a [&'a dyn Layer]);

impl Layer for Mean<'_> {
    fn extent(&self) -> Shape {
        self.0[0].extent()
    }

    fn read(&self, start: [usize; 2], out: &mut [f64]) {
        if let [only] = self.0 {
            return only.read(start, out);
        }
        out.fill(0.0);
        let mut line = vec![0.0; out.len()];
        for member in self.0 {
            let pairs = out.iter_mut().zip(member.stretch(start, &mut line));
            pairs.for_each(|(sum, value)| *sum += if value.is_nan() { 0.0 } else { *value });
        }
        out.iter_mut().for_each(|sum| *sum /= self.0.len() as f64);
    }
}
