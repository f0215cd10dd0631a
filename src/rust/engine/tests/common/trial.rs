//! Makes random cases, and computes their scores straight from the definitions.
//!
//! In the formulas, `x` is an observed and `y` a forecast window mean. The mean of the events in a
//! window is its *fraction*.

use super::*;
use ndarray::Zip;
use smoothier_engine::verify::*;
use smoothier_engine::Layer;

pub const THRESHOLDS: [f64; 3] = [1.0, 4.0, 99.0];

/// A random case with its settings, and its fields as the definitions see them.
pub struct Trial {
    /// The fields of the case: the observed field first, then each member.
    pub fields: Vec<Array2<f64>>,
    pub mask: Option<Array2<f64>>,
    pub rule: Rule,
    pub boundary: [Boundary; 2],
    pub omit_missing: bool,
    pub min_present: f64,
    /// The area of a cell of each column, if the grid is on the sphere.
    pub areas: Option<Vec<f64>>,
}

impl Trial {
    pub fn new(rng: &mut Rng) -> Self {
        let shape = [pick(rng, &[1, 5, 31, 32, 33, 70]), pick(rng, &[1, 2, 9, 37])];
        let mut fields: Vec<_> =
            (0..pick(rng, &[2, 2, 2, 3, 4, 9])).map(|_| rain(rng, shape)).collect();
        if rng.bool() {
            let holed = rng.usize(..fields.len());
            punch_holes(rng, &mut fields[holed]);
        }
        Self {
            fields,
            mask: (rng.u8(..3) == 0).then(|| grid(shape, |_, _| f64::from(rng.bool()))),
            rule: pick(
                rng,
                &[Rule::AtLeast, Rule::AtLeast, Rule::Above, Rule::AtMost, Rule::Below],
            ),
            boundary: if rng.bool() {
                [Boundary::Zero; 2]
            } else {
                [pick(rng, &BOUNDARIES), pick(rng, &BOUNDARIES)]
            },
            omit_missing: rng.bool(),
            min_present: 0.0,
            areas: None,
        }
    }

    /// Calls `body` with the trial as the engine takes it: a list of one case, and its setup.
    pub fn run<T>(&self, body: impl FnOnce(&[Case], &Setup) -> T) -> T {
        let views: Vec<_> = self.fields.iter().map(Array2::view).collect();
        let layers: Vec<_> = views.iter().map(|view| view as &dyn Layer).collect();
        let mask = self.mask.as_ref().map(Array2::view);
        let setup = Setup {
            cell_thresholds: [None; 2],
            separates_gaps: false,
            is_probability: false,
            regions: None,
            thresholds: Thresholds::Values { observed: &THRESHOLDS, forecast: &THRESHOLDS },
            rule: self.rule,
            boundary: self.boundary,
            omit_missing: self.omit_missing,
            mask: mask.as_ref().map(|mask| mask as &dyn Layer),
            min_present: self.min_present,
            areas: self.areas.as_deref(),
            path: None,
            notes: &Default::default(),
        };
        body(&[Case { observed: layers[0], members: &layers[1..] }], &setup)
    }

    pub fn is_event(&self, value: f64, threshold: f64) -> bool {
        match self.rule {
            Rule::Above => value > threshold,
            Rule::AtMost => value <= threshold,
            Rule::Below => value < threshold,
            _ => value >= threshold,
        }
    }

    /// Returns the mean of `measure` in each cell, over the members if `is_forecast`, and otherwise
    /// of the observed field. A missing value counts as 0, unless the trial omits missing cells.
    pub fn side(&self, is_forecast: bool, measure: impl Fn(f64) -> f64) -> Array2<f64> {
        let fields = if is_forecast { &self.fields[1..] } else { &self.fields[..1] };
        let value = |raw: f64| if raw.is_nan() { 0.0 } else { measure(raw) };
        grid(fields[0].dim().into(), |i, j| {
            match self.omit_missing && self.fields.iter().any(|field| field[[i, j]].is_nan()) {
                true => f64::NAN,
                false => {
                    fields.iter().map(|field| value(field[[i, j]])).sum::<f64>()
                        / fields.len() as f64
                }
            }
        })
    }

    /// Returns three values of `measure` for each scored cell: the smoothed observed one, the
    /// smoothed forecast one, and the observed one before smoothing.
    pub fn smoothed_cells(
        &self,
        kernel: &Array2<f64>,
        measure: impl Fn(f64) -> f64,
    ) -> Vec<[f64; 3]> {
        let missing = if self.omit_missing { Missing::Omit } else { Missing::Zero };
        let options = Options { boundary: self.boundary, missing, path: None };
        let raw = [false, true].map(|is_forecast| self.side(is_forecast, &measure));
        let [x, y] = [0, 1].map(|side| naive_smooth(&raw[side], kernel, options));
        let shares = self.present_shares(kernel);
        let mut cells = Vec::new();
        Zip::indexed(&x).and(&y).and(&raw[0]).for_each(|cell, &x, &y, &observed| {
            let is_enough =
                shares.as_ref().is_none_or(|shares| shares[cell] >= self.min_present - 1e-9);
            if is_enough && !x.is_nan() && self.mask.as_ref().is_none_or(|mask| mask[cell] != 0.0) {
                cells.push([x, y, if observed.is_nan() { 0.0 } else { observed }]);
            }
        });
        cells
    }

    /// Returns the share of each window that is neither missing nor cut off, or `None` if the trial
    /// has no `min_present`.
    fn present_shares(&self, kernel: &Array2<f64>) -> Option<Array2<f64>> {
        let shape = self.fields[0].dim().into();
        let smooth = |field: Array2<f64>, zero_means: Boundary| {
            let boundary = self.boundary.map(|mode| match mode {
                Boundary::Renormalize => Boundary::Zero,
                Boundary::Zero => zero_means,
                other => other,
            });
            naive_smooth(&field, kernel, Options { boundary, missing: Missing::Zero, path: None })
        };
        let gaps =
            grid(shape, |i, j| self.fields.iter().any(|field| field[[i, j]].is_nan()).into());
        (self.min_present > 0.0).then(|| {
            smooth(grid(shape, |_, _| 1.0), Boundary::Nearest) - smooth(gaps, Boundary::Zero)
        })
    }

    /// Returns the observed fraction, the forecast fraction and the observed event of each scored
    /// cell.
    pub fn fractions(&self, kernel: &Array2<f64>, threshold: f64) -> Vec<[f64; 3]> {
        self.smoothed_cells(kernel, |value| f64::from(self.is_event(value, threshold)))
    }
}

/// Fills a contingency table. `pair` gives a cell's observed and forecast truth values, from 0 to
/// 1, and `and` is their conjunction.
pub fn table(
    cells: &[[f64; 3]],
    pair: impl Fn([f64; 3]) -> [f64; 2],
    and: fn(f64, f64) -> f64,
) -> Table {
    let sum = |x_side: bool, y_side: bool| {
        let side = |value: f64, wanted: bool| if wanted { value } else { 1.0 - value };
        cells
            .iter()
            .map(|&cell| pair(cell))
            .map(|[x, y]| and(side(x, x_side), side(y, y_side)))
            .sum()
    };
    Table::from_array([sum(true, true), sum(true, false), sum(false, true), sum(false, false)])
}

/// Returns 1 if a `fraction` reaches the `coverage`, but for rounding, and otherwise 0.
fn reaches(fraction: f64, coverage: f64) -> f64 {
    f64::from(fraction >= coverage - 1e-12)
}

/// Returns the sums of every method, in the order of [`flatten`]. The `cells` come from
/// [`Trial::fractions`], and the hindcast optimizes the threat score.
pub fn naive_sums(cells: &[[f64; 3]], coverage: f64) -> Vec<f64> {
    let sum = |term: fn([f64; 3]) -> f64| cells.iter().copied().map(term).sum::<f64>();
    let mut candidates: Vec<_> = cells.iter().map(|cell| cell[0]).filter(|&x| x > 1e-12).collect();
    candidates.sort_by(f64::total_cmp);
    candidates.dedup_by(|a, b| *a - *b < 1e-12);
    let skill = |cutoff: f64| {
        table(cells, |[x, _, event]| [event, reaches(x, cutoff)], f64::min)
            .score_or_convention(Score::Ts)
    };
    let best = candidates.into_iter().map(|cutoff| (cutoff, skill(cutoff))).reduce(|best, next| {
        if next.1 > best.1 {
            next
        } else {
            best
        }
    });
    let against_events =
        |cutoff: f64| table(cells, |[_, y, event]| [event, reaches(y, cutoff)], f64::min);
    flatten(&Sums {
        counts: Counts {
            cells: cells.len() as f64,
            observed_events: sum(|cell| cell[2]),
            forecast_events: 0.0,
        },
        fss_error: sum(|[x, y, _]| (x - y).powi(2)),
        fss_reference: sum(|[x, y, _]| x * x + y * y),
        pragmatic_error: sum(|[_, y, event]| (y - event).powi(2)),
        mincvr: table(cells, |[x, y, _]| [reaches(x, coverage), reaches(y, coverage)], f64::min),
        multi_event: against_events(coverage),
        fuzzy: table(cells, |[x, y, _]| [x, y], f64::min),
        joint: table(cells, |[x, y, _]| [x, y], |a, b| a * b),
        hindcast: best.map_or_else(Table::default, |(cutoff, _)| against_events(cutoff)),
        hindcast_coverage: best.map_or(f64::NAN, |(cutoff, _)| cutoff),
        ..Sums::default()
    })
}

/// Lists the sums that the tests compare with their definitions.
pub fn flatten(sums: &Sums) -> Vec<f64> {
    let tables =
        [sums.mincvr, sums.multi_event, sums.fuzzy, sums.joint, sums.hindcast].map(Table::to_array);
    let singles =
        [sums.counts.cells, sums.counts.observed_events, sums.fss_error, sums.fss_reference];
    [&singles, tables.as_flattened(), &[sums.pragmatic_error, sums.hindcast_coverage]].concat()
}

#[track_caller]
pub fn assert_sums(got: &[f64], want: &[f64], seed: u64) {
    assert_eq!(got.len(), want.len(), "seed {seed}");
    for (index, (got, want)) in got.iter().zip(want).enumerate() {
        let agrees =
            (got - want).abs() <= 1e-10 * want.abs().max(1.0) || (got.is_nan() && want.is_nan());
        assert!(agrees, "seed {seed}, sum {index}: {got} for {want}");
    }
}

pub fn box_weights(sides: [usize; 2]) -> Array2<f64> {
    grid(sides, |_, _| 1.0 / (sides[0] * sides[1]) as f64)
}

/// Makes a trial of some `fields` with no mask, in which missing cells and the edges count as 0.
pub fn plain_trial(fields: Vec<Array2<f64>>) -> Trial {
    Trial {
        fields,
        mask: None,
        rule: Rule::AtLeast,
        boundary: [Boundary::Zero; 2],
        omit_missing: false,
        min_present: 0.0,
        areas: None,
    }
}
