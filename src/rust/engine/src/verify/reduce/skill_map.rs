//! The sums of the FSS, kept apart by cell.

use super::cells::visit_cells;
use crate::error::Result;
use crate::runtime::Runtime;
use crate::verify::events::case::{Case, Prepared, Setup};
use crate::verify::fractions::gather::FRACTION_SLACK;
use crate::verify::fractions::sweep::Placed;
use crate::window::Window;

/// Writes two fields: `(Py - Px)^2` and `Px^2 + Py^2` at the first threshold, summed over `cases`.
pub fn skill_map(
    runtime: &Runtime,
    cases: &[Case],
    setup: &Setup,
    window: Window,
    out: &mut [f64],
) -> Result<()> {
    out.fill(0.0);
    let (errors, references) = out.split_at_mut(out.len() / 2);
    runtime.expect_steps(cases.len());
    for case in cases {
        let case = Prepared::new(runtime, case, setup)?;
        visit_cells(runtime, &Placed::new(runtime, &case, window)?, |cell, fractions| {
            // A transform's noise in a dry window would pass for a denominator.
            let [x, y] = fractions.map(|own| if own > FRACTION_SLACK { own } else { 0.0 });
            errors[cell] += (y - x) * (y - x);
            references[cell] += x * x + y * y;
        })?;
    }
    Ok(())
}
