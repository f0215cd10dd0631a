//! The scores of a 2 x 2 table. No other file, in Rust or in R, holds these formulas.

use crate::layer::MISSING;

/// A contingency table, whose counts need not be whole.
///
/// ```
/// use smoothier_engine::verify::{Score, Table};
///
/// let table = Table::from_margins(16.0, 16.0, 64.0, 400.0);
/// assert_eq!([Score::Pod, Score::Far, Score::Bias].map(|s| table.score(s)), [1.0, 0.75, 4.0]);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Table {
    pub hits: f64,
    pub misses: f64,
    pub false_alarms: f64,
    pub correct_negatives: f64,
}

/// A score of a contingency table, named as in SpatialVx.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Score {
    /// The frequency bias: the forecast events over the observed events.
    Bias,
    /// The threat score, or critical success index.
    Ts,
    /// The equitable threat score.
    Ets,
    /// The probability of detection.
    Pod,
    /// The false alarm ratio: the share of the forecast events that were not observed.
    Far,
    /// The false alarm rate: the share of the observed non-events that were forecast as events.
    F,
    /// The Hanssen-Kuipers score.
    Hk,
    /// The bias-corrected threat score.
    Bcts,
    /// The bias-corrected equitable threat score.
    Bcets,
    /// The mean squared error of the events: the share of the cells that are wrong.
    Mse,
    /// SpatialVx's `bcts`, whose denominator has the raw hits.
    LegacyBcts,
}

impl Table {
    /// Makes the table that has these `hits`, these totals of `observed` and `forecast` events, and
    /// this many `cells`. A count that rounding takes below zero becomes 0.
    pub fn from_margins(hits: f64, observed: f64, forecast: f64, cells: f64) -> Self {
        Self {
            hits,
            misses: (observed - hits).max(0.0),
            false_alarms: (forecast - hits).max(0.0),
            correct_negatives: (cells - observed - forecast + hits).max(0.0),
        }
    }

    pub fn to_array(self) -> [f64; 4] {
        [self.hits, self.misses, self.false_alarms, self.correct_negatives]
    }

    pub fn from_array([hits, misses, false_alarms, correct_negatives]: [f64; 4]) -> Self {
        Self { hits, misses, false_alarms, correct_negatives }
    }

    pub(super) fn divided_by(self, unit: f64) -> Self {
        Self::from_array(self.to_array().map(|count| count / unit))
    }

    /// Returns a `score` of the table, which is NaN or infinite if its denominator is 0.
    #[inline]
    pub fn score(self, score: Score) -> f64 {
        let [hits, misses, false_alarms, negatives] = self.to_array();
        let (observed, cells) = (hits + misses, hits + misses + false_alarms + negatives);
        match score {
            Score::Bias => (hits + false_alarms) / observed,
            Score::Ts => hits / (observed + false_alarms),
            Score::Ets => {
                // The ETS is (hits - random) / (hits + misses + false alarms - random). Here both
                // parts are multiplied by the number of cells, which is exact for counts.
                let excess = hits * negatives - misses * false_alarms;
                excess / (excess + (misses + false_alarms) * cells)
            }
            Score::Pod => hits / observed,
            Score::Far => false_alarms / (hits + false_alarms),
            Score::F => false_alarms / (false_alarms + negatives),
            Score::Hk => self.score(Score::Pod) - self.score(Score::F),
            Score::Mse => (misses + false_alarms) / cells,
            Score::Bcts => self.adjusted_hits() / (2.0 * observed - self.adjusted_hits()),
            Score::LegacyBcts => self.adjusted_hits() / (2.0 * observed - hits),
            Score::Bcets => {
                let (adjusted, random) = (self.adjusted_hits(), observed * observed / cells);
                (adjusted - random) / (2.0 * observed - adjusted - random)
            }
        }
    }

    /// Returns a `score` of the table, with the value that SpatialVx's `vxstats()` gives to 0/0.
    #[inline]
    pub fn score_or_convention(self, score: Score) -> f64 {
        let value = self.score(score);
        match score {
            _ if !value.is_nan() => value,
            Score::Bias => 1.0,
            Score::Ts | Score::Pod | Score::Far | Score::F => 0.0,
            Score::Ets if self.hits == 0.0 => 0.0,
            Score::Hk => self.score_or_convention(Score::Pod) - self.score_or_convention(Score::F),
            Score::Bcts | Score::Bcets | Score::LegacyBcts if self.hits + self.misses == 0.0 => {
                MISSING
            }
            _ => value,
        }
    }

    /// Returns a `score` of the table, transformed so that more is better.
    #[inline]
    pub(super) fn merit(self, score: Score) -> f64 {
        let value = self.score_or_convention(score);
        match score {
            Score::Bias => -(value - 1.0).abs(),
            Score::Far | Score::F | Score::Mse => -value,
            // An ETS of 0/0 with hits means that every cell is a hit.
            Score::Ets if value.is_nan() => f64::INFINITY,
            _ => value,
        }
    }

    /// Returns the hits that an unbiased forecast would have had (Mesinger 2008).
    fn adjusted_hits(self) -> f64 {
        let observed = self.hits + self.misses;
        if self.hits == 0.0 {
            return 0.0;
        }
        if self.misses == 0.0 || self.false_alarms == 0.0 {
            return observed;
        }
        let rate = (self.hits / self.misses).ln_1p() / self.false_alarms;
        observed - lambert_w(observed * rate) / rate
    }
}

/// Returns the principal branch of the Lambert function at a positive `z`, by the iteration of
/// Iacono and Boyd (2017), which converges quadratically from `ln(1 + z)`.
fn lambert_w(z: f64) -> f64 {
    (0..8).fold(z.ln_1p(), |w, _| w / (1.0 + w) * (1.0 + (z / w).ln()))
}
