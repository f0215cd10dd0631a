//! Describes a case and how to verify it, and prepares the case: finds its missing cells, its
//! thresholds, its scored cells and its events.
//!
//! A side is the observation (index 0) or the forecast (index 1). Wherever a set of cells is an
//! `Option`, `None` stands for every cell.

use super::bits::Bits;
use super::by_cell::CellThresholds;
use super::marking::{mark, mark_one, mark_with_gaps, Restricted, Rule};
use super::regions::Regions;
use super::tally::Tally;
use super::thresholds::{Threshold, Thresholds};
use crate::boundary::Boundary;
use crate::error::Result;
use crate::layer::Layer;
use crate::runtime::Runtime;
use crate::shape::Shape;
use crate::smooth::{Missing, Options, Path};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::Arc;

/// The most thresholds, or windows, that are processed together. The limit bounds the memory.
pub(crate) const AT_ONCE: usize = 16;

/// An observed field and its forecast, which has one member unless it is an ensemble.
pub struct Case<'a> {
    pub observed: &'a dyn Layer,
    pub members: &'a [&'a dyn Layer],
}

/// The settings that decide what makes an event, and which cells count.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub thresholds: Thresholds<'a>,
    /// Thresholds by cell for the observed and the forecast side. Where a side has them, they
    /// replace its values in `thresholds`.
    pub cell_thresholds: [Option<CellThresholds<'a>>; 2],
    pub rule: Rule,
    pub boundary: [Boundary; 2],
    /// Whether a cell that is missing in any field is left out of all the fields. Otherwise a
    /// missing cell is a non-event.
    pub omit_missing: bool,
    /// Whether, with `omit_missing`, a missing cell is left out of the windows of only the side
    /// that lacks it.
    pub separates_gaps: bool,
    /// Whether the forecast's only member holds each cell's probability of the event.
    pub is_probability: bool,
    /// The regions to score. Cells outside them are not scored, and do not enter percentiles.
    /// `score_cases` keeps the regions apart, but cannot find a hindcast for each of several.
    pub regions: Option<&'a Regions>,
    /// A layer that is neither zero nor missing in the cells to score.
    pub mask: Option<&'a dyn Layer>,
    /// The least share of a cell's window that must be present for the cell to be scored.
    pub min_present: f64,
    /// The weight in the sums of a cell of each column, or `None` if every cell weighs 1.
    pub areas: Option<&'a [f64]>,
    /// A smoothing algorithm to use instead of the planner's choice.
    pub path: Option<Path>,
    pub notes: &'a Notes,
}

/// Counts of the cases that a caller should be told about.
#[derive(Default)]
pub struct Notes {
    /// The number of cases in which some percentile took a strict rule: see [`Thresholds`].
    pub strict_cases: AtomicUsize,
    /// The number of cases that have no cell to score.
    pub empty_cases: AtomicUsize,
}

impl Setup<'_> {
    pub fn threshold_count(&self) -> usize {
        match self.thresholds {
            Thresholds::Values { observed: values, .. }
            | Thresholds::Percentiles(values)
            | Thresholds::PooledPercentiles(values) => values.len(),
        }
    }

    /// Returns the number of regions. Without regions, the whole grid counts as one.
    pub fn region_count(&self) -> usize {
        self.regions.map_or(1, |regions| regions.cells.len())
    }

    /// Returns the options with which a field of events is smoothed into fractions.
    pub(crate) fn smoothing(&self) -> Options {
        let missing = if self.omit_missing { Missing::Omit } else { Missing::Zero };
        Options { boundary: self.boundary, missing, path: self.path }
    }
}

/// The numbers of scored cells and of the events among them, weighted by any areas. An ensemble's
/// `forecast_events` is the mean over its members.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts {
    pub cells: f64,
    pub observed_events: f64,
    pub forecast_events: f64,
}

/// The events of a case at one threshold.
pub(crate) struct Events {
    pub observed: Tally,
    pub forecast: Tally,
}

/// The cells that are scored, and their weights.
#[derive(Clone, Copy, Default)]
pub(crate) struct Scored<'a> {
    /// The scored cells, or `None` if every cell is scored.
    pub bits: Option<&'a Bits>,
    /// The area of a cell of each column, or `None` if every area is 1.
    pub areas: Option<&'a [f64]>,
}

impl Scored<'_> {
    /// Returns the total area of the scored cells among `cells`.
    pub fn total(self, runtime: &Runtime, cells: &Bits) -> f64 {
        let Some(areas) = self.areas else {
            return vectorized!(runtime.instructions, |_| cells.count_within(self.bits)) as f64;
        };
        vectorized!(runtime.instructions, |_| {
            let mut total = 0.0;
            for (column, area) in areas.iter().enumerate() {
                let words =
                    cells.column(column).iter().zip(self.bits.unwrap_or(cells).column(column));
                total += area * f64::from(words.map(|(a, b)| (a & b).count_ones()).sum::<u32>());
            }
            total
        })
    }

    /// Returns the sum of a `layer` over the scored cells, each value times its area. Missing
    /// values are skipped.
    pub fn sum(self, layer: &dyn Layer) -> f64 {
        let (layer, [rows, columns]) = (Restricted { layer, present: self.bits }, layer.extent());
        let mut line = vec![0.0; rows];
        let column_sum = |column: usize| {
            let present =
                layer.stretch([0, column], &mut line).iter().filter(|value| !value.is_nan());
            present.sum::<f64>() * self.areas.map_or(1.0, |areas| areas[column])
        };
        (0..columns).map(column_sum).sum()
    }

    /// Returns the total area of the scored cells of a grid.
    pub fn cells(self, runtime: &Runtime, [rows, columns]: Shape) -> f64 {
        match (self.bits, self.areas) {
            (Some(bits), _) => self.total(runtime, bits),
            (None, Some(areas)) => areas.iter().map(|area| area * rows as f64).sum(),
            (None, None) => (rows * columns) as f64,
        }
    }
}

/// A case whose missing cells, scored cells and thresholds are known. In its sets of cells, `None`
/// stands for every cell.
#[derive(Clone)]
pub(crate) struct Prepared<'a> {
    pub case: &'a Case<'a>,
    pub setup: &'a Setup<'a>,
    /// The cells that windows take in: the `common` cells with `omit_missing`, and otherwise all.
    pub present: Option<Bits>,
    /// The cells that the observed and the forecast windows take in, if `separates_gaps` is set and
    /// the two sets differ.
    pub separate: Option<[Option<Bits>; 2]>,
    scored: Option<Bits>,
    /// The cells that are present in all the fields.
    pub common: Option<Bits>,
    /// Each field's events at the first [`AT_ONCE`] thresholds, if those thresholds were known when
    /// the field was first read.
    first_marks: Vec<Arc<Vec<Bits>>>,
    /// The thresholds of each field: the observed field first, then each member.
    pub thresholds: Vec<Vec<Threshold>>,
}

impl<'a> Prepared<'a> {
    /// Prepares a case. Each field is read once to find its missing cells, and the same pass marks
    /// its first events if the thresholds are plain values.
    pub fn new(runtime: &Runtime, case: &'a Case<'a>, setup: &'a Setup<'a>) -> Result<Self> {
        let fields = [&[case.observed], case.members].concat();
        let cost = 2.0 * case.observed.cells() as f64;
        let read = runtime.map(
            fields.iter().enumerate().collect(),
            cost,
            |runtime, (index, &layer)| {
                let known = match (setup.thresholds, setup.cell_thresholds) {
                    (Thresholds::Values { observed, forecast }, [None, None]) => {
                        [observed, forecast][index.min(1)]
                    }
                    _ => &[],
                };
                mark_with_gaps(runtime, layer, setup.rule, &known[..known.len().min(AT_ONCE)])
            },
        )?;
        let (first_marks, gaps): (Vec<_>, Vec<_>) =
            read.into_iter().map(|(marks, present)| (Arc::new(marks), present)).unzip();
        Ok(Self { first_marks, ..Self::with_gaps(runtime, case, setup, &gaps)? })
    }

    /// Prepares a case whose missing cells are known, and marks no events ahead. For each field,
    /// `gaps` holds the cells that are present, or `None` if all are.
    pub fn with_gaps(
        runtime: &Runtime,
        case: &'a Case<'a>,
        setup: &'a Setup<'a>,
        gaps: &[Option<Bits>],
    ) -> Result<Self> {
        let fields = [&[case.observed], case.members].concat();
        let first_marks = vec![Arc::default(); fields.len()];
        let intersect =
            |all: Option<Bits>, next: &Option<Bits>| Bits::intersection(all, next.as_ref());
        let mut sides = [gaps[0].clone(), gaps[1..].iter().fold(None, intersect)];
        for (present, thresholds) in sides.iter_mut().zip(setup.cell_thresholds) {
            if let Some(thresholds) = thresholds {
                *present = Bits::intersection(thresholds.present(runtime)?, present.as_ref());
            }
        }
        let common = sides.iter().fold(None, intersect);
        let separate =
            Some(sides).filter(|[first, second]| setup.separates_gaps && first != second);
        let regions = setup.regions.map(|regions| &regions.union);
        let sampled = Bits::intersection(common.clone(), regions);
        let thresholds =
            setup.thresholds.of_fields(runtime, &fields, setup.rule, sampled.as_ref())?;
        if thresholds.iter().flatten().any(|threshold| threshold.rule != setup.rule) {
            setup.notes.strict_cases.fetch_add(1, Ordering::Relaxed);
        }
        let present = common.clone().filter(|_| setup.omit_missing);
        let scored =
            Bits::intersection(scored_cells(runtime, setup.mask, present.as_ref())?, regions);
        if scored.as_ref().is_some_and(|bits| bits.words.iter().all(|&word| word == 0)) {
            setup.notes.empty_cases.fetch_add(1, Ordering::Relaxed);
        }
        Ok(Self { case, setup, present, separate, scored, common, first_marks, thresholds })
    }

    pub fn shape(&self) -> Shape {
        self.case.observed.extent()
    }

    pub fn scored(&self) -> Scored<'_> {
        Scored { bits: self.scored.as_ref(), areas: self.setup.areas }
    }

    /// Returns the cells that the windows of one `side` take in. Side 0 is the observation, and
    /// side 1 the forecast.
    pub fn seen(&self, side: usize) -> Option<&Bits> {
        self.separate.as_ref().map_or(&self.present, |sides| &sides[side]).as_ref()
    }

    /// Returns whether the fractions follow from the events and from one set of missing cells. The
    /// fast routes to the fractions take only such cases.
    pub fn is_plain(&self) -> bool {
        self.separate.is_none() && !self.setup.is_probability
    }

    /// Returns the two layers whose window means are the observed and the forecast fractions of
    /// some `events`.
    pub fn averaged<'b>(&'b self, events: &'b Events) -> [Restricted<'b>; 2] {
        let forecast =
            if self.setup.is_probability { self.case.members[0] } else { &events.forecast };
        let layers: [&dyn Layer; 2] = [&events.observed, forecast];
        [0, 1].map(|side| Restricted { layer: layers[side], present: self.seen(side) })
    }

    /// Returns the scored cells of each region, or of the whole grid if there are no regions.
    pub fn scored_by_region(&self) -> Vec<Option<Bits>> {
        let Some(regions) = self.setup.regions else { return vec![self.scored.clone()] };
        regions
            .cells
            .iter()
            .map(|region| Bits::intersection(self.scored.clone(), Some(region)))
            .collect()
    }

    /// Counts the cells in `bits`, and the `events` among them. A probability counts as that share
    /// of an event.
    pub fn counts(&self, runtime: &Runtime, events: &Events, bits: Option<&Bits>) -> Counts {
        let scored = Scored { bits, areas: self.setup.areas };
        let mean =
            |side: &Tally| side.total(|bits| scored.total(runtime, bits)) / side.fields as f64;
        Counts {
            cells: scored.cells(runtime, self.shape()),
            observed_events: mean(&events.observed),
            forecast_events: match self.setup.is_probability {
                true => scored.sum(self.case.members[0]),
                false => mean(&events.forecast),
            },
        }
    }

    /// Returns a copy of the case in which only the scored cells among `cells` are still scored.
    pub fn scoring_only(&self, cells: Bits) -> Self {
        Self { scored: Bits::intersection(Some(cells), self.scored.as_ref()), ..self.clone() }
    }

    /// Calls `body` with a case made of two members, in which the `first` plays the observation.
    /// That case has the same present and scored cells as this one.
    pub fn with_pair<T>(
        &self,
        [first, second]: [usize; 2],
        body: impl FnOnce(&Prepared) -> T,
    ) -> T {
        let members = self.case.members;
        body(&Prepared {
            setup: &Setup { cell_thresholds: [self.setup.cell_thresholds[1]; 2], ..*self.setup },
            case: &Case { observed: members[first], members: &members[second..=second] },
            first_marks: [first, second]
                .map(|member| Arc::clone(&self.first_marks[member + 1]))
                .to_vec(),
            separate: self
                .separate
                .as_ref()
                .map(|[_, forecast]| [forecast.clone(), forecast.clone()]),
            thresholds: [first, second].map(|member| self.thresholds[member + 1].clone()).to_vec(),
            ..self.clone()
        })
    }

    /// Returns the observed field, and then the members.
    pub fn fields(&self) -> Vec<&'a dyn Layer> {
        [&[self.case.observed], self.case.members].concat()
    }

    /// Returns the events at each of the `chosen` thresholds.
    pub fn events(&self, runtime: &Runtime, chosen: Range<usize>) -> Result<Vec<Events>> {
        let marks = self.marks(runtime, chosen.clone())?;
        let cost = 0.02 * (self.case.observed.cells() * marks.len() * chosen.len()) as f64;
        runtime.map((0..chosen.len()).collect(), cost, |runtime, threshold| {
            let by_field: Vec<_> = marks.iter().map(|field| &field[threshold]).collect();
            Ok(Events {
                observed: Tally::new(runtime, &by_field[..1], self.seen(0))?,
                forecast: Tally::new(runtime, &by_field[1..], self.seen(1))?,
            })
        })
    }

    /// Returns the events of each member alone, at the first threshold.
    pub fn member_events(&self, runtime: &Runtime) -> Result<Vec<Tally>> {
        let tally = |marks: &Cow<[Bits]>| Tally::new(runtime, &[&marks[0]], self.present.as_ref());
        self.marks(runtime, 0..1)?[1..].iter().map(tally).collect()
    }

    /// Returns, for each field, the cells that meet each of the `chosen` thresholds.
    fn marks(&self, runtime: &Runtime, chosen: Range<usize>) -> Result<Vec<Cow<'_, [Bits]>>> {
        if chosen.end <= self.first_marks[0].len() {
            return Ok(self
                .first_marks
                .iter()
                .map(|marks| Cow::from(&marks[chosen.clone()]))
                .collect());
        }
        let jobs = self.fields().into_iter().zip(&self.thresholds).enumerate().collect();
        let cost = 2.0 * self.case.observed.cells() as f64;
        runtime.map(jobs, cost, |runtime, (index, (layer, thresholds))| {
            let rule = self.setup.rule;
            if let Some(by_cell) = self.setup.cell_thresholds[index.min(1)] {
                return by_cell.mark(runtime, layer, rule, chosen.clone()).map(Cow::from);
            }
            let values: Vec<_> =
                thresholds[chosen.clone()].iter().map(|threshold| threshold.under(rule)).collect();
            mark(runtime, layer, rule, &values).map(Cow::from)
        })
    }
}

/// Returns the cells that are both `present` and in the `mask`, or `None` if neither is given.
pub(crate) fn scored_cells(
    runtime: &Runtime,
    mask: Option<&dyn Layer>,
    present: Option<&Bits>,
) -> Result<Option<Bits>> {
    let mask = mask.map(|mask| mark_one(runtime, mask, Rule::NonZero, 0.0)).transpose()?;
    Ok(Bits::intersection(mask, present))
}
