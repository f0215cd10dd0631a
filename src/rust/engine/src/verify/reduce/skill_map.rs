//! Maps the two sums of the Fractions Skill Score, by keeping each cell's terms apart.

use super::cells::visit_cells;
use crate::error::Result;
use crate::runtime::Runtime;
use crate::verify::events::case::{Case, Prepared, Setup};
use crate::verify::fractions::gather::FRACTION_SLACK;
use crate::verify::fractions::sweep::Placed;
use crate::window::Window;

/// Writes two fields, `(Py - Px)^2` and then `Px^2 + Py^2`, each summed over the `cases`. `Px` and
/// `Py` are the observed and forecast shares of events in the `window`, at the first threshold.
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
            let [x, y] =
                fractions.map(|fraction| if fraction > FRACTION_SLACK { fraction } else { 0.0 });
            errors[cell] += (y - x) * (y - x);
            references[cell] += x * x + y * y;
        })?;
    }
    Ok(())
}
