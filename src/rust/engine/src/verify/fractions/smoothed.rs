//! Fractions from whole fields that are smoothed first. This route takes any window.

use super::batch::Reducer;
use super::gather::{Gather, Squares, Target, Values};
use super::scan::{Piece, Scan};
use crate::error::Result;
use crate::layer::{view, Layer};
use crate::runtime::{ranges, Runtime, Scratch};
use crate::verify::events::bits::CHUNK;
use crate::window::Window;
use std::ops::Range;

/// Plans one window, and smooths the events of each threshold with it.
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
            let layers: Vec<_> =
                scan.events[chosen.clone()].iter().flat_map(|own| case.averaged(own)).collect();
            let mut fractions = Scratch::<f64>::stale(layers.len() * cells)?;
            smoother(&layers.iter().map(|own| own as _).collect::<Vec<_>>(), &mut fractions, None)?;
            for (threshold, pair) in chosen.zip(fractions.chunks(2 * cells)) {
                let [observed, forecast] =
                    [&pair[..cells], &pair[cells..]].map(|own| view(own, shape));
                let targets = [([threshold, index], scan.target([threshold, index]))];
                let found = by_strips(runtime, &observed, |runtime, columns| {
                    scan.gather(runtime, &targets, &mut |gathers| {
                        feed(runtime, [&observed, &forecast], columns.clone(), &mut gathers[0])
                    })
                })?;
                pieces.extend(found.into_iter().flatten());
                runtime.finish_steps(1);
            }
        }
        Ok(pieces)
    })
}

/// The squares of an observed and a forecast field that were smoothed elsewhere, and what a reducer
/// made of each strip of them.
pub(crate) fn scan_fields<R: Reducer>(
    runtime: &Runtime,
    fields: [&dyn Layer; 2],
    target: Target,
    start: impl Fn() -> Option<R> + Sync,
) -> Result<(Squares, Vec<R>)> {
    let found = by_strips(runtime, fields[0], |runtime, columns| {
        let mut reducer = start();
        let mut gather = Gather::new(runtime, target, std::slice::from_mut(&mut reducer));
        feed(runtime, fields, columns, &mut gather)?;
        Ok((gather.finish()[0], reducer))
    })?;
    let mut squares = Squares::default();
    found.iter().for_each(|(own, _)| squares.add(own));
    Ok((squares, found.into_iter().filter_map(|(_, reducer)| reducer).collect()))
}

fn by_strips<T: Send>(
    runtime: &Runtime,
    field: &dyn Layer,
    work: impl Fn(&Runtime, Range<usize>) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let [rows, columns] = field.extent();
    runtime.map(ranges(columns, (1usize << 16).div_ceil(rows)), field.cells() as f64, work)
}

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
        for (chunk, (x, y)) in chunks.enumerate() {
            gather.add_if_wet(simd, [chunk, column], Values::Given, [x, y]);
        }
        gather.settle();
    });
    Ok(())
}
