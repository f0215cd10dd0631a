//! Visits the fractions of each cell, for the methods whose result is a field.
//!
//! A cell's *fraction* is the share of events in the window around it. A cell is *dry* if its
//! observed and forecast fractions are both 0.

use crate::error::Result;
use crate::runtime::Runtime;
use crate::verify::events::bits::CHUNK;
use crate::verify::fractions::batch::{Batch, Reducer};
use crate::verify::fractions::sweep::{sweep, Placed};
use std::sync::{Mutex, PoisonError};

/// Calls `visit` with the index of a cell and its observed and forecast fractions, at the first
/// threshold. Each cell that is scored and not dry is visited once. Some of the other cells are
/// visited too, with fractions of 0.
pub(super) fn visit_cells(
    runtime: &Runtime,
    window: &Placed,
    visit: impl FnMut(usize, [f64; 2]) + Send,
) -> Result<()> {
    let (events, visit) = (window.case.events(runtime, 0..1)?, Mutex::new(visit));
    let start = |_| Some(Visitor { rows: window.case.shape()[0], visit: &visit });
    sweep(runtime, &events, std::slice::from_ref(window), start).map(drop)
}

/// The reducer that passes each cell of a batch to `visit`, which the threads share.
struct Visitor<'a, F> {
    rows: usize,
    visit: &'a Mutex<F>,
}

impl<F: FnMut(usize, [f64; 2]) + Send> Reducer for Visitor<'_, F> {
    fn add(&mut self, _: &Runtime, batch: &Batch) {
        let mut visit = self.visit.lock().unwrap_or_else(PoisonError::into_inner);
        let chunks = batch.observed().iter().zip(batch.forecast());
        for (&[chunk, column], (observed, forecast)) in batch.places().iter().zip(chunks) {
            for (row, (x, y)) in (chunk * CHUNK..self.rows).zip(observed.iter().zip(forecast)) {
                visit(column * self.rows + row, [x / batch.unit, y / batch.unit]);
            }
        }
    }
}
