//! Measures the objects and the mass of each field, from which the scores of structure, amplitude
//! and location (SAL) follow.
//!
//! An *object* is a connected set of cells at or above a threshold, and is stored as *segments*:
//! consecutive cells of a column. The *moments* of some cells are the sum of their values, their
//! peak, and the sums that give their center of mass. A cell is *wet* if its value is positive.

use super::crps::first_infinite;
use crate::error::Result;
use crate::layer::Layer;
use crate::objects::{connect, push_segments, Moments, Object, Segment};
use crate::runtime::Runtime;
use crate::verify::events::bits::Bits;
use crate::verify::events::case::{Case, Prepared, Setup};
use crate::verify::events::marking::{mark_one, mark_with_gaps, Rule};
use crate::verify::events::thresholds::Thresholds;

/// The number by which the 95th percentile of a field's positive values is divided, to give the
/// default threshold of its objects.
const THRESHOLD_DIVISOR: f64 = 15.0;

/// What one field holds in the scored cells of a case. A negative value counts as zero.
#[derive(Clone, Debug, PartialEq)]
pub struct Rainfall {
    pub cells: f64,
    /// The moments of all the positive values.
    pub whole: Moments,
    /// The moments of each object.
    pub objects: Vec<Moments>,
    pub has_negatives: bool,
}

/// Describes the observed and then the forecast field of each case. If the `setup` has a threshold
/// for a side, which must be positive, the objects are the cells at or above it.
pub fn rainfall_cases(runtime: &Runtime, cases: &[Case], setup: &Setup) -> Result<Vec<Rainfall>> {
    let thresholds = match setup.thresholds {
        Thresholds::Values { observed, forecast } => [observed.first(), forecast.first()],
        _ => [None; 2],
    };
    let cells = cases[0].observed.cells();
    runtime.expect_steps(cases.len());
    let pairs = runtime.map_grids(cases.iter().collect(), cells, |runtime, case| {
        let layers = [case.observed, case.members[0]];
        // One reading of a field marks its positive cells, those from zero up, and those present.
        let mark_signs = |runtime: &Runtime, layer| {
            mark_with_gaps(runtime, layer, Rule::AtLeast, &[0.0f64.next_up(), 0.0])
        };
        let (signs, present): (Vec<_>, Vec<_>) =
            runtime.map(layers.to_vec(), cells as f64, mark_signs)?.into_iter().unzip();
        let prepared = Prepared::with_gaps(runtime, case, setup, &present)?;
        let scored = prepared.scored();
        let pair = runtime.map(vec![0, 1], 2.0 * cells as f64, |runtime, side| {
            let (layer, [positive, from_zero]) =
                (layers[side], [0, 1].map(|index| &signs[side][index]));
            let wet = Object { segments: segments_of(positive.clone(), scored.bits) };
            let whole = wet.moments(layer);
            if !whole.torque.iter().sum::<f64>().is_finite() {
                return Err(first_infinite(&layers));
            }
            let threshold =
                thresholds[side].copied().unwrap_or_else(|| usual_threshold(&wet, layer));
            let events = match setup.cell_thresholds[side] {
                Some(by_cell) => by_cell.mark(runtime, layer, Rule::AtLeast, 0..1)?.remove(0),
                None => mark_one(runtime, layer, Rule::AtLeast, threshold)?,
            };
            let objects = connect(segments_of(events, scored.bits));
            let known = Bits::intersection(present[side].clone(), scored.bits);
            Ok(Rainfall {
                cells: scored.cells(runtime, layer.extent()),
                whole,
                objects: objects.iter().map(|object| object.moments(layer)).collect(),
                has_negatives: from_zero.count_within(known.as_ref())
                    < known.map_or(cells, |bits| bits.count()),
            })
        });
        runtime.finish_steps(1);
        pair
    })?;
    Ok(pairs.concat())
}

/// Lists the segments of the cells that are set in `bits` and are `scored`.
fn segments_of(mut bits: Bits, scored: Option<&Bits>) -> Vec<Segment> {
    bits.restrict(scored);
    let mut segments = Vec::new();
    for column in 0..bits.shape[1] {
        push_segments(bits.column(column).iter().copied(), column, &mut segments);
    }
    segments
}

/// Finds the default threshold of a `layer` from its `wet` cells. The percentile is that of R's
/// `quantile()`. A dry field has an infinite threshold.
fn usual_threshold(wet: &Object, layer: &dyn Layer) -> f64 {
    // Positive numbers have the order of their bits, which are quicker to compare.
    let mut keys = Vec::with_capacity(wet.area());
    wet.visit_values(layer, |_, values| keys.extend(values.iter().map(|value| value.to_bits())));
    if keys.is_empty() {
        return f64::INFINITY;
    }
    let place = 0.95 * (keys.len() - 1) as f64;
    let (_, &mut low, above) = keys.select_nth_unstable(place as usize);
    let [low, high] = [low, *above.iter().min().unwrap_or(&low)].map(f64::from_bits);
    ((low + place.fract() * (high - low)) / THRESHOLD_DIVISOR).max(0.0f64.next_up())
}
