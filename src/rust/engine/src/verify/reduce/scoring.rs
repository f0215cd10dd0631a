//! The entry points that compare fractions.

use super::contingency::{Score, Table};
use super::distribution::{best_coverage, interleaved, levels, merged, Histogram, Level, Side};
use super::sums::{MethodSums, Sums, Wanted};
use crate::error::Result;
use crate::layer::{Layer, MISSING};
use crate::runtime::{ensure_room, ranges, try_filled, Runtime};
use crate::verify::events::case::{
    scored_cells, Case, Counts, Events, Prepared, Scored, Setup, AT_ONCE,
};
use crate::verify::events::marking::{mark_one, present_in, Rule};
use crate::verify::fractions::gather::{Target, FRACTION_SLACK};
use crate::verify::fractions::smoothed::scan_fields;
use crate::verify::fractions::sweep::{sweep, Placed, Scanned};
use crate::window::Window;
use std::slice::from_ref;

/// The sums to gather besides those of the FSS.
#[derive(Clone, Copy, Default)]
pub struct Methods<'a> {
    /// Those of the fuzzy, joint and compensated tables.
    pub overlap: bool,
    pub pragmatic: bool,
    pub spread: bool,
    /// For the minimum coverage and multi-event methods: the fraction that makes an event, by window.
    pub coverage: Option<&'a [f64]>,
    /// The score that the hindcast optimizes.
    pub hindcast: Option<Score>,
    /// How far rounding may have lowered a fraction before it reached the engine.
    pub rounding_error: f64,
}

/// The sums of each case, within it of any regions, then of each threshold, and then of each window.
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
    // The rows are gathered, sorted and joined.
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

fn case_sums(
    runtime: &Runtime,
    case: &Prepared,
    windows: &[Window],
    methods: Methods,
) -> Result<Vec<Sums>> {
    let (regions, levels) =
        (case.setup.region_count(), case.setup.threshold_count() * windows.len());
    let mut sums = try_filled(regions * levels, Sums::default())?;
    for thresholds in ranges(case.setup.threshold_count(), AT_ONCE) {
        let events = case.events(runtime, thresholds.clone())?;
        for chosen in ranges(windows.len(), AT_ONCE) {
            let placed = Placed::all(runtime, case, &windows[chosen.clone()])?;
            let optima = hindcast_optima(runtime, &events, &placed, methods)?;
            let wanted =
                |row: usize| methods.wanted(chosen.start + row % chosen.len(), optima[row]);
            let start = |[threshold, window]: [usize; 2]| {
                wanted(threshold * chosen.len() + window).reducer()
            };
            for (place, scanned) in sweep(runtime, &events, &placed, start)?.iter().enumerate() {
                let (row, region) = (place / regions, place % regions);
                let [threshold, window] =
                    [thresholds.start + row / chosen.len(), chosen.start + row % chosen.len()];
                sums[region * levels + threshold * windows.len() + window] =
                    finish(scanned, wanted(row), optima[row]);
            }
        }
    }
    Ok(sums)
}

impl Methods<'_> {
    /// What to gather in the window of this index, whose hindcast has this `optimum`.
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

fn finish(scanned: &Scanned<MethodSums>, wanted: Wanted, optimum: Option<f64>) -> Sums {
    let sums = wanted.sums(scanned);
    match optimum {
        Some(hindcast_coverage) => Sums { hindcast_coverage, ..sums },
        // With no observed fraction to set a coverage, the case stays out of a pooled table.
        None => Sums { hindcast: Table::default(), ..sums },
    }
}

/// For each threshold and window, the observed fraction that best predicts the observed events.
fn hindcast_optima(
    runtime: &Runtime,
    events: &[Events],
    windows: &[Placed],
    methods: Methods,
) -> Result<Vec<Option<f64>>> {
    let Some(score) = methods.hindcast else { return Ok(vec![None; events.len() * windows.len()]) };
    let pairs = events.iter().flat_map(|own| windows.iter().map(move |window| (own, window)));
    runtime.map_grids(
        pairs.collect(),
        windows[0].case.case.observed.cells(),
        |runtime, (events, window)| {
            let (counts, levels) = side_levels(runtime, events, window, Side::Observed)?;
            Ok(best_coverage(&levels, counts, score))
        },
    )
}

/// The levels of one side's positive fractions.
fn side_levels(
    runtime: &Runtime,
    events: &Events,
    window: &Placed,
    side: Side,
) -> Result<(Counts, Vec<Level>)> {
    let start = |_| Some(Histogram::new(side));
    let found = sweep(runtime, from_ref(events), from_ref(window), start)?.remove(0);
    Ok((found.counts, levels(runtime, found.reducers, found.unit, window.case.setup.areas)?))
}

/// Each sweep of two members gives the sum of their squared fractions, as the FSS's reference.
fn add_spread(
    runtime: &Runtime,
    case: &Prepared,
    windows: &[Window],
    sums: &mut [Sums],
) -> Result<()> {
    let count = case.case.members.len();
    let pairs = (0..count).step_by(2).map(|first| [first, (first + 1).min(count - 1)]);
    let parts =
        runtime.map_grids(pairs.collect(), case.case.observed.cells(), |runtime, pair| {
            let found =
                case.with_pair(pair, |pair| case_sums(runtime, pair, windows, Methods::default()))?;
            let share = if pair[0] == pair[1] { 0.5 } else { 1.0 };
            Ok(found.iter().map(|sums| share * sums.fss_reference).collect::<Vec<_>>())
        })?;
    for (row, sums) in sums.iter_mut().enumerate() {
        sums.spread = sums.spread(count as f64, parts.iter().map(|part| part[row]).sum());
    }
    Ok(())
}

/// The sums of observed and forecast `fractions` that were smoothed elsewhere. `events` is not zero
/// at the observed events. Cells that are missing in any of the three are not scored.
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
        optimum = best_coverage(&levels(runtime, parts, 1.0, None)?, counts, score);
    }
    let wanted = methods.wanted(0, optimum);
    let (squares, reducers) = scan_fields(runtime, fractions, target, || wanted.reducer())?;
    Ok(finish(&Scanned { counts, unit: 1.0, squares, reducers }, wanted, optimum))
}

/// The levels of the forecast fractions over all `cases`, at the first threshold. The first level
/// is the fraction zero.
pub fn forecast_levels(
    runtime: &Runtime,
    cases: &[Case],
    setup: &Setup,
    window: Window,
) -> Result<Vec<Level>> {
    let mut all = Vec::new();
    for case in cases {
        let case = Prepared::new(runtime, case, setup)?;
        let (events, window) = (case.events(runtime, 0..1)?, Placed::new(runtime, &case, window)?);
        let (counts, wet) = side_levels(runtime, &events[0], &window, Side::Forecast)?;
        let cells = counts.cells - wet.iter().map(|level| level.cells).sum::<f64>();
        let events = counts.observed_events - wet.iter().map(|level| level.events).sum::<f64>();
        let own = [Level { fraction: 0.0, cells, events }].into_iter().chain(wet);
        all = merged(interleaved(all.into_iter(), own))?;
    }
    Ok(all)
}
