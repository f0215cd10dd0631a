//! Finds the cells that have enough of their window present to be scored.
//!
//! The setting `min_present` is the least share of a window's weight that must be present. A cell
//! is not present if it is missing, or if it lies beyond an edge where windows are renormalized.

use super::counting::{self, Counted};
use crate::error::Result;
use crate::layer::Mapped;
use crate::runtime::Runtime;
use crate::verify::events::case::Prepared;
use crate::verify::events::marking::{mark_one, Restricted, Rule};
use crate::window::{Window, SHARE_SLACK};
use std::borrow::Cow;

/// Returns the `case` with only those cells still scored that have at least `min_present` of their
/// `window` present.
pub(crate) fn for_window<'a, 'b>(
    runtime: &Runtime,
    case: &'b Prepared<'a>,
    window: Window,
) -> Result<Cow<'b, Prepared<'a>>> {
    let is_needed = case.setup.min_present > 0.0;
    let counted = is_needed.then(|| Counted::new(case, window)).transpose()?.flatten();
    for_counted(runtime, case, window, counted.as_ref())
}

/// Does the work of [`for_window`] for a caller that already knows how the window is `counted`. If
/// the window cannot be counted in tables, its present shares are found by smoothing.
pub(super) fn for_counted<'a, 'b>(
    runtime: &Runtime,
    case: &'b Prepared<'a>,
    window: Window,
    counted: Option<&Counted>,
) -> Result<Cow<'b, Prepared<'a>>> {
    if case.setup.min_present == 0.0 {
        return Ok(Cow::Borrowed(case));
    }
    let least = case.setup.min_present - SHARE_SLACK;
    let enough = match counted {
        Some(counted) => counting::cells_with_share(runtime, case, counted, least)?,
        None => {
            let enough_of = |present| {
                let field = Restricted { layer: &Mapped(case.case.observed, |_| 0.0), present };
                let shares = window.present_shares(runtime, &field, case.setup.boundary)?;
                mark_one(runtime, &shares, Rule::AtLeast, least)
            };
            match &case.separate {
                None => enough_of(case.common.as_ref())?,
                Some([observed, forecast]) => {
                    let mut both = enough_of(observed.as_ref())?;
                    both.restrict(Some(&enough_of(forecast.as_ref())?));
                    both
                }
            }
        }
    };
    Ok(Cow::Owned(case.scoring_only(enough)))
}
