//! Computes fractions by smoothing whole fields of events. This route takes any window.
//!
//! A fraction is the share of events in the window around a cell. The smoothed fields are cut into
//! strips of columns, one for each job. A job hands its strip to a [`Gather`], which adds it up, in
//! chunks of 32 cells of a column. A piece is what one job found for one threshold, window and
//! region: the squares, which are the sums of the fractions skill score, and a reducer with the
//! sums of any other methods.

use super::batch::Reducer;
use super::gather::{Gather, Squares, Target, Values};
use super::scan::{Piece, Scan};
use crate::error::Result;
use crate::layer::{view, Layer};
use crate::runtime::{ranges, Runtime, Scratch};
use crate::verify::events::bits::CHUNK;
use crate::window::Window;
use std::ops::Range;

/// Smooths the events of each threshold with one `window`, and returns the pieces of all the
/// strips. `index` is the window's position in the sweep. The smoothing is planned only once.
pub(super) fn scan<R: Reducer>(
    runtime: &Runtime,
    scan: &Scan<R>,
    (index, window): (usize, Window),
) -> Result<Vec<Piece<R>>> {
    let case = scan.case;
    let [observed, forecast] = case.averaged(&scan.events[0]);
    window.with_smoother(runtime, &[&observed, &forecast], case.setup.smoothing(), |smoother| {
        let (shape, cells) = (case.shape(), case.case.observed.cells());
        let mut pieces = Vec::new();
        for chosen in ranges(scan.events.len(), window.layers_at_once(cells).div_ceil(2)) {
            let layers: Vec<_> = scan.events[chosen.clone()]
                .iter()
                .flat_map(|events| case.averaged(events))
                .collect();
            let mut fractions = Scratch::<f64>::stale(layers.len() * cells)?;
            smoother(
                &layers.iter().map(|layer| layer as _).collect::<Vec<_>>(),
                &mut fractions,
                None,
            )?;
            for (threshold, pair) in chosen.zip(fractions.chunks(2 * cells)) {
                let [observed, forecast] =
                    [&pair[..cells], &pair[cells..]].map(|side| view(side, shape));
                let targets = [([threshold, index], scan.target([threshold, index]))];
                let strips = by_strips(runtime, &observed, |runtime, columns| {
                    scan.gather(runtime, &targets, &mut |gathers| {
                        feed(runtime, [&observed, &forecast], columns.clone(), &mut gathers[0])
                    })
                })?;
                pieces.extend(strips.into_iter().flatten());
                runtime.finish_steps(1);
            }
        }
        Ok(pieces)
    })
}

/// Adds up an observed and a forecast field that were smoothed elsewhere. Returns their squares,
/// and the reducer that `start` made for each strip. The `target` must have no regions.
pub(crate) fn scan_fields<R: Reducer>(
    runtime: &Runtime,
    fields: [&dyn Layer; 2],
    target: Target,
    start: impl Fn() -> Option<R> + Sync,
) -> Result<(Squares, Vec<R>)> {
    let strips = by_strips(runtime, fields[0], |runtime, columns| {
        let mut reducer = start();
        let mut gather = Gather::new(runtime, target, std::slice::from_mut(&mut reducer));
        feed(runtime, fields, columns, &mut gather)?;
        Ok((gather.finish()[0], reducer))
    })?;
    let mut squares = Squares::default();
    strips.iter().for_each(|(strip_squares, _)| squares.add(strip_squares));
    Ok((squares, strips.into_iter().filter_map(|(_, reducer)| reducer).collect()))
}

/// Calls `work` in parallel on strips of about 65,536 cells of a `field`, and returns the results
/// from left to right.
fn by_strips<T: Send>(
    runtime: &Runtime,
    field: &dyn Layer,
    work: impl Fn(&Runtime, Range<usize>) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let [rows, columns] = field.extent();
    runtime.map(ranges(columns, (1usize << 16).div_ceil(rows)), field.cells() as f64, work)
}

/// Hands `gather` every chunk of some `columns` in which either of the `fields` is not all 0.
fn feed(
    runtime: &Runtime,
    fields: [&dyn Layer; 2],
    columns: Range<usize>,
    gather: &mut Gather,
) -> Result<()> {
    let rows = fields[0].extent()[0];
    let mut lines = Scratch::<f64>::zeroed(2 * rows.next_multiple_of(CHUNK))?;
    let (observed, forecast) = lines.split_at_mut(rows.next_multiple_of(CHUNK));
    vectorized!(runtime.instructions, |simd| for column in columns {
        fields[0].read([0, column], &mut observed[..rows]);
        fields[1].read([0, column], &mut forecast[..rows]);
        let chunks = observed.as_chunks::<CHUNK>().0.iter().zip(forecast.as_chunks::<CHUNK>().0);
        for (chunk, (observed_chunk, forecast_chunk)) in chunks.enumerate() {
            gather.add_if_wet(
                simd,
                [chunk, column],
                Values::Given,
                [observed_chunk, forecast_chunk],
            );
        }
        gather.settle();
    });
    Ok(())
}
