//! The entry points that compare the observed with the forecast fractions.
//!
//! - A *case* is an observed field with its forecast, which has several *members* if it is an
//!   ensemble.
//! - A cell's *fraction* is the share of events in the window around it.
//! - A *sweep* computes the fractions of some thresholds and windows, and adds up the Fractions
//!   Skill Score (FSS) in each region. It passes the fractions on to *reducers*, which gather the
//!   sums of the other methods.
//! - A *coverage* is the least fraction at which a window counts as an event. The *hindcast* uses
//!   the *optimum*: the coverage at which the observed fractions best predict the observed events.

use super::contingency::{Score, Table};
use super::distribution::{
    ascending_bins, best_coverage, interleaved, merged, FractionBin, Histogram, Side,
};
use super::rows::case_rows;
use super::sums::{MethodSums, Sums, Wanted};
use crate::error::Result;
use crate::layer::{Layer, MISSING};
use crate::runtime::{ensure_room, Runtime};
use crate::verify::events::case::{scored_cells, Case, Counts, Events, Prepared, Scored, Setup};
use crate::verify::events::marking::{mark_one, present_in, Rule};
use crate::verify::fractions::gather::{Target, FRACTION_SLACK};
use crate::verify::fractions::smoothed::scan_fields;
use crate::verify::fractions::sweep::{sweep, Placed, Scanned};
use crate::window::Window;
use std::slice::from_ref;

/// The sums to gather besides those of the FSS.
#[derive(Clone, Copy, Default)]
pub struct Methods<'a> {
    /// Whether to fill the fuzzy, joint and compensated tables.
    pub overlap: bool,
    /// Whether to compare the forecast fractions with the observed events, by the Brier score.
    pub pragmatic: bool,
    /// Whether to add up the FSS of each member against the observation, and of each pair.
    pub spread: bool,
    /// The fraction that makes an event in the minimum coverage and multi-event methods, for each
    /// window.
    pub coverage: Option<&'a [f64]>,
    /// The score that the hindcast optimizes.
    pub hindcast: Option<Score>,
    /// How far rounding may have lowered a fraction before it reached the engine.
    pub rounding_error: f64,
}

/// Returns the sums for each case, region, threshold and window. The window varies fastest.
///
/// ```
/// use ndarray::{ArrayView2, ShapeBuilder};
/// use smoothier_engine::runtime::{Instructions, Runtime};
/// use smoothier_engine::verify::{score_cases, Case, Methods, Rule, Setup, Thresholds};
/// use smoothier_engine::window::Window;
/// use smoothier_engine::Boundary;
///
/// let observed = ArrayView2::from_shape((4, 1).f(), &[0, 5, 0, 0]).unwrap();
/// let forecast = ArrayView2::from_shape((4, 1).f(), &[0, 0, 5, 0]).unwrap();
/// let setup = Setup {
///     thresholds: Thresholds::Values { observed: &[1.0], forecast: &[1.0] },
///     cell_thresholds: [None; 2],
///     rule: Rule::AtLeast,
///     boundary: [Boundary::Zero; 2],
///     omit_missing: false,
///     separates_gaps: false,
///     is_probability: false,
///     regions: None,
///     mask: None,
///     min_present: 0.0,
///     areas: None,
///     path: None,
///     notes: &Default::default(),
/// };
/// let runtime = Runtime::new(1, Instructions::best(), None);
/// let cases = [Case { observed: &observed, members: &[&forecast] }];
/// let sums = score_cases(&runtime, &cases, &setup, &[Window::Box([3, 1])], Methods::default())?;
/// assert_eq!([sums[0].fss_error, sums[0].fss_reference], [2.0 / 9.0, 6.0 / 9.0]);
/// # Ok::<(), smoothier_engine::Error>(())
/// ```
pub fn score_cases(
    runtime: &Runtime,
    cases: &[Case],
    setup: &Setup,
    windows: &[Window],
    methods: Methods,
) -> Result<Vec<Sums>> {
    let rows = cases.len() * setup.threshold_count() * windows.len();
    // The rows are gathered, sorted and joined, which takes room for several copies.
    ensure_room::<Sums>(4 * rows * setup.region_count())?;
    let pairs = if methods.spread { cases[0].members.len().div_ceil(2) } else { 0 };
    runtime.expect_steps(rows * (1 + pairs + usize::from(methods.hindcast.is_some())));
    let sums =
        runtime.map_grids(cases.iter().collect(), cases[0].observed.cells(), |runtime, case| {
            let case = Prepared::new(runtime, case, setup)?;
            let mut sums = case_sums(runtime, &case, windows, methods)?;
            if methods.spread {
                add_spread(runtime, &case, windows, &mut sums)?;
            }
            Ok(sums)
        })?;
    Ok(sums.concat())
}

/// Returns the sums of one case, for each region, threshold and window.
fn case_sums(
    runtime: &Runtime,
    case: &Prepared,
    windows: &[Window],
    methods: Methods,
) -> Result<Vec<Sums>> {
    let regions = case.setup.region_count();
    case_rows(runtime, case, windows, |events, placed, first_window| {
        let optima = hindcast_optima(runtime, events, placed, methods)?;
        // A pair is one of these thresholds with one of these windows. The window varies fastest.
        let wanted = |pair: usize| methods.wanted(first_window + pair % placed.len(), optima[pair]);
        let new_reducer =
            |[threshold, window]: [usize; 2]| wanted(threshold * placed.len() + window).reducer();
        let results = sweep(runtime, events, placed, new_reducer)?;
        let sums = results.iter().enumerate().map(|(index, scanned)| {
            let pair = index / regions;
            finish(scanned, wanted(pair), optima[pair])
        });
        Ok(sums.collect())
    })
}

impl Methods<'_> {
    /// Returns what to gather in the `window` of this index, whose hindcast has this `optimum`.
    /// Each coverage is lowered a little, so that rounding keeps no fraction from reaching it.
    fn wanted(self, window: usize, optimum: Option<f64>) -> Wanted {
        let slack = FRACTION_SLACK + self.rounding_error;
        let cutoff = |coverage: f64| coverage - slack.min(coverage / 2.0);
        Wanted {
            overlap: self.overlap,
            pragmatic: self.pragmatic,
            coverage_cutoff: self.coverage.map(|coverage| cutoff(coverage[window])),
            hindcast_cutoff: optimum.map(cutoff),
        }
    }
}

/// Turns the result of a sweep into sums, and records the hindcast's `optimum` in them.
fn finish(scanned: &Scanned<MethodSums>, wanted: Wanted, optimum: Option<f64>) -> Sums {
    let sums = wanted.sums(scanned);
    match optimum {
        Some(hindcast_coverage) => Sums { hindcast_coverage, ..sums },
        // With no observed fraction to set a coverage, the case stays out of a pooled table.
        None => Sums { hindcast: Table::default(), ..sums },
    }
}

/// Finds the observed fraction that best predicts the observed events, for each threshold and
/// window. An optimum is `None` if no hindcast is wanted, or if no observed fraction is positive.
fn hindcast_optima(
    runtime: &Runtime,
    events: &[Events],
    windows: &[Placed],
    methods: Methods,
) -> Result<Vec<Option<f64>>> {
    let Some(score) = methods.hindcast else { return Ok(vec![None; events.len() * windows.len()]) };
    let pairs = events.iter().flat_map(|events| windows.iter().map(move |window| (events, window)));
    runtime.map_grids(
        pairs.collect(),
        windows[0].case.case.observed.cells(),
        |runtime, (events, window)| {
            let (counts, bins) = side_histogram(runtime, events, window, Side::Observed)?;
            Ok(best_coverage(&bins, counts, score))
        },
    )
}

/// Returns the counts of the scored cells and events, and the ascending bins of one `side`'s
/// positive fractions.
fn side_histogram(
    runtime: &Runtime,
    events: &Events,
    window: &Placed,
    side: Side,
) -> Result<(Counts, Vec<FractionBin>)> {
    let new_reducer = |_| Some(Histogram::new(side));
    let scanned = sweep(runtime, from_ref(events), from_ref(window), new_reducer)?.remove(0);
    Ok((
        scanned.counts,
        ascending_bins(runtime, scanned.reducers, scanned.unit, window.case.setup.areas)?,
    ))
}

/// Fills in the `spread` of each of a case's `sums`.
///
/// The spread needs the sum of every member's squared fractions. A sweep of two members gives both
/// of theirs, as the FSS's reference. An odd member is paired with itself, and that pair counts
/// half.
fn add_spread(
    runtime: &Runtime,
    case: &Prepared,
    windows: &[Window],
    sums: &mut [Sums],
) -> Result<()> {
    let member_count = case.case.members.len();
    let pairs =
        (0..member_count).step_by(2).map(|first| [first, (first + 1).min(member_count - 1)]);
    let pair_squares =
        runtime.map_grids(pairs.collect(), case.case.observed.cells(), |runtime, pair| {
            let pair_sums =
                case.with_pair(pair, |pair| case_sums(runtime, pair, windows, Methods::default()))?;
            let share = if pair[0] == pair[1] { 0.5 } else { 1.0 };
            Ok(pair_sums.iter().map(|sums| share * sums.fss_reference).collect::<Vec<_>>())
        })?;
    for (row, sums) in sums.iter_mut().enumerate() {
        sums.spread =
            sums.spread(member_count as f64, pair_squares.iter().map(|squares| squares[row]).sum());
    }
    Ok(())
}

/// Returns the sums of observed and forecast `fractions` that were smoothed elsewhere. `events` is
/// not zero at the observed events. A cell that is missing in any of the three is not scored.
pub fn score_fractions(
    runtime: &Runtime,
    fractions: [&dyn Layer; 2],
    events: &dyn Layer,
    mask: Option<&dyn Layer>,
    methods: Methods,
) -> Result<Sums> {
    let present = present_in(runtime, &[fractions[0], fractions[1], events])?;
    let scored = scored_cells(runtime, mask, present.as_ref())?;
    let scored = Scored { bits: scored.as_ref(), areas: None };
    let events = mark_one(runtime, events, Rule::NonZero, 0.0)?;
    let counts = Counts {
        cells: scored.cells(runtime, events.shape),
        observed_events: scored.total(runtime, &events),
        forecast_events: MISSING,
    };
    let target = Target { observed_events: &events, scored, regions: None, members: 1, full: 1.0 };
    let mut optimum = None;
    if let Some(score) = methods.hindcast {
        let (_, parts) =
            scan_fields(runtime, fractions, target, || Some(Histogram::new(Side::Observed)))?;
        optimum = best_coverage(&ascending_bins(runtime, parts, 1.0, None)?, counts, score);
    }
    let wanted = methods.wanted(0, optimum);
    let (squares, reducers) = scan_fields(runtime, fractions, target, || wanted.reducer())?;
    Ok(finish(&Scanned { counts, unit: 1.0, squares, reducers }, wanted, optimum))
}

/// Returns the histogram of the forecast fractions over all `cases`, at the first threshold. The
/// bins ascend, and the first is that of the fraction 0.
pub fn forecast_histogram(
    runtime: &Runtime,
    cases: &[Case],
    setup: &Setup,
    window: Window,
) -> Result<Vec<FractionBin>> {
    let mut all_bins = Vec::new();
    for case in cases {
        let case = Prepared::new(runtime, case, setup)?;
        let (events, window) = (case.events(runtime, 0..1)?, Placed::new(runtime, &case, window)?);
        let (counts, wet_bins) = side_histogram(runtime, &events[0], &window, Side::Forecast)?;
        // The cells that are in no bin of a positive fraction have the fraction 0.
        let cells = counts.cells - wet_bins.iter().map(|bin| bin.cells).sum::<f64>();
        let events = counts.observed_events - wet_bins.iter().map(|bin| bin.events).sum::<f64>();
        let case_bins = [FractionBin { fraction: 0.0, cells, events }].into_iter().chain(wet_bins);
        all_bins = merged(interleaved(all_bins.into_iter(), case_bins))?;
    }
    Ok(all_bins)
}
