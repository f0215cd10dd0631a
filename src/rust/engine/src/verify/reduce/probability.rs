//! Computes the neighborhood probabilities of an ensemble: the chance of an event around each cell.
//!
//! A member's *fraction* at a cell is the share of events in the window around that cell.

use super::cells::visit_cells;
use crate::boundary::Boundary;
use crate::error::Result;
use crate::layer::{Layer, MISSING};
use crate::runtime::Runtime;
use crate::smooth::{Missing, Options};
use crate::verify::events::bits::is_set;
use crate::verify::events::case::{Case, Prepared, Setup};
use crate::verify::events::tally::Tally;
use crate::verify::fractions::sweep::Placed;
use crate::window::{Smoothed, Window};

/// How the members' events in a window become one probability.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Combine {
    /// The probability is the mean of the members' fractions.
    Mean,
    /// The probability is the share of the members that have any event in the window.
    Any,
}

/// Writes the probability of an event around each cell, at the first threshold. A cell that is not
/// scored is missing.
pub fn probability(
    runtime: &Runtime,
    members: &[&dyn Layer],
    setup: &Setup,
    (window, combine): (Window, Combine),
    out: &mut [f64],
) -> Result<()> {
    // A case needs an observed field, for which the first member stands in.
    let case = Case { observed: members[0], members };
    let case = Prepared::new(runtime, &case, setup)?;
    let placed = Placed::new(runtime, &case, window)?;
    out.fill(0.0);
    match combine {
        Combine::Mean => visit_cells(runtime, &placed, |cell, [_, share]| out[cell] = share)?,
        Combine::Any => share_with_any(runtime, &case.member_events(runtime)?, window, setup, out)?,
    }
    if let Some(scored) = placed.case.scored().bits {
        for (index, column) in out.chunks_mut(case.shape()[0]).enumerate() {
            let cells = column.iter_mut().enumerate();
            let unscored = cells.filter(|(row, _)| !is_set(scored.column(index), *row));
            unscored.for_each(|(_, value)| *value = MISSING);
        }
    }
    Ok(())
}

/// Writes the share of the members that have any event in each cell's window. `events` has a layer
/// for each member, and `out` must hold zeros.
fn share_with_any(
    runtime: &Runtime,
    events: &[Tally],
    window: Window,
    setup: &Setup,
    out: &mut [f64],
) -> Result<()> {
    let boundary =
        setup.boundary.map(|mode| if mode.repeats_field() { mode } else { Boundary::Zero });
    let options = Options { boundary, missing: Missing::Zero, path: setup.path };
    // The window's support has the cells whose weight is not 0. On a plane, smoothing with it
    // counts the events, up to rounding. On the sphere it takes their mean, which is exactly 0 if
    // there is no event.
    let most_without_event = if matches!(window, Window::Sphere(_)) { 0.0 } else { 0.5 };
    let layers: Vec<_> = events.iter().map(|member| member as &dyn Layer).collect();
    window.with_support(runtime, |support| {
        support.with_smoother(runtime, &layers, options, |smoother| {
            for member in events {
                let counts = Smoothed::new(smoother, member, None)?;
                let cells = out.iter_mut().zip(&*counts.cells);
                cells.for_each(|(sum, &count)| *sum += f64::from(count > most_without_event));
            }
            Ok(())
        })
    })?;
    out.iter_mut().for_each(|sum| *sum /= events.len() as f64);
    Ok(())
}
