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

/// How many thresholds are in hand at once. This bounds the memory.
pub(crate) const AT_ONCE: usize = 16;

/// An observed field and its forecast, which has one member unless it is an ensemble.
pub struct Case<'a> {
    pub observed: &'a dyn Layer,
    pub members: &'a [&'a dyn Layer],
}

/// What makes an event, and which cells count.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub thresholds: Thresholds<'a>,
    /// For the observed and the forecast side, any thresholds that take the place of its values.
    pub cell_thresholds: [Option<CellThresholds<'a>>; 2],
    pub rule: Rule,
    pub boundary: [Boundary; 2],
    /// Leaves a cell that is missing in any field out of all. Otherwise it is a non-event.
    pub omit_missing: bool,
    /// With `omit_missing`, leaves a cell out of the windows of only the side that lacks it.
    pub separates_gaps: bool,
    /// Whether the one member holds each cell's probability of the event.
    pub is_probability: bool,
    /// Only these are scored, and percentiles are of their cells. `score_cases`
    /// keeps them apart, unless it has a hindcast to find.
    pub regions: Option<&'a Regions>,
    /// The cells to score are not zero here.
    pub mask: Option<&'a dyn Layer>,
    /// A cell is not scored if a smaller share of its window is present.
    pub min_present: f64,
    /// What a cell of each column weighs in the sums, if not 1.
    pub areas: Option<&'a [f64]>,
    pub path: Option<Path>,
    pub notes: &'a Notes,
}

/// Counts the cases that a caller should be told of.
#[derive(Default)]
pub struct Notes {
    /// Some percentile took a strict rule: see [`Thresholds`].
    pub strict_cases: AtomicUsize,
    /// No cell is both present and in the mask.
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

    pub fn region_count(&self) -> usize {
        self.regions.map_or(1, |regions| regions.cells.len())
    }

    pub(crate) fn smoothing(&self) -> Options {
        let missing = if self.omit_missing { Missing::Omit } else { Missing::Zero };
        Options { boundary: self.boundary, missing, path: self.path }
    }
}

/// The scored cells and the events among them. An ensemble's are the mean of its members'.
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

/// The cells that are scored, and the area of those in each column. `None` is all, and 1.
#[derive(Clone, Copy, Default)]
pub(crate) struct Scored<'a> {
    pub bits: Option<&'a Bits>,
    pub areas: Option<&'a [f64]>,
}

impl Scored<'_> {
    /// The area of the scored cells among `cells`.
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

    /// The sum of the present values of a `layer`, each times its area.
    pub fn sum(self, layer: &dyn Layer) -> f64 {
        let (layer, [rows, columns]) = (Restricted { layer, present: self.bits }, layer.extent());
        let mut line = vec![0.0; rows];
        let of_column = |column: usize| {
            let present = layer.stretch([0, column], &mut line).iter().filter(|own| !own.is_nan());
            present.sum::<f64>() * self.areas.map_or(1.0, |areas| areas[column])
        };
        (0..columns).map(of_column).sum()
    }

    pub fn cells(self, runtime: &Runtime, [rows, columns]: Shape) -> f64 {
        match (self.bits, self.areas) {
            (Some(bits), _) => self.total(runtime, bits),
            (None, Some(areas)) => areas.iter().map(|area| area * rows as f64).sum(),
            (None, None) => (rows * columns) as f64,
        }
    }
}

/// A case whose cells and thresholds are settled. `None` stands for every cell.
#[derive(Clone)]
pub(crate) struct Prepared<'a> {
    pub case: &'a Case<'a>,
    pub setup: &'a Setup<'a>,
    /// The cells that windows see.
    pub present: Option<Bits>,
    /// Those that the observed and the forecast windows see, where they differ.
    pub separate: Option<[Option<Bits>; 2]>,
    scored: Option<Bits>,
    /// The cells that are present in all the fields.
    pub common: Option<Bits>,
    /// Each field's events at the first thresholds, if those were known when it was first read.
    first_marks: Vec<Arc<Vec<Bits>>>,
    /// Those of the observed field, then those of each member.
    pub thresholds: Vec<Vec<Threshold>>,
}

impl<'a> Prepared<'a> {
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

    /// Prepares a case whose `gaps` are known: they hold the present cells of each field that lacks
    /// any. No events are marked ahead.
    pub fn with_gaps(
        runtime: &Runtime,
        case: &'a Case<'a>,
        setup: &'a Setup<'a>,
        gaps: &[Option<Bits>],
    ) -> Result<Self> {
        let fields = [&[case.observed], case.members].concat();
        let first_marks = vec![Arc::default(); fields.len()];
        let intersect =
            |all: Option<Bits>, own: &Option<Bits>| Bits::intersection(all, own.as_ref());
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
        if thresholds.iter().flatten().any(|own| own.rule != setup.rule) {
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

    /// The cells that the windows of one side see: 0 is the observed, and 1 the forecast.
    pub fn seen(&self, side: usize) -> Option<&Bits> {
        self.separate.as_ref().map_or(&self.present, |sides| &sides[side]).as_ref()
    }

    /// Whether the fractions follow from the events and one set of missing cells, as the fast
    /// routes need.
    pub fn is_plain(&self) -> bool {
        self.separate.is_none() && !self.setup.is_probability
    }

    /// What is averaged to give the observed and the forecast fractions of some `events`.
    pub fn averaged<'b>(&'b self, events: &'b Events) -> [Restricted<'b>; 2] {
        let forecast =
            if self.setup.is_probability { self.case.members[0] } else { &events.forecast };
        let layers: [&dyn Layer; 2] = [&events.observed, forecast];
        [0, 1].map(|side| Restricted { layer: layers[side], present: self.seen(side) })
    }

    /// The scored cells of each region, or of the whole grid.
    pub fn scored_by_region(&self) -> Vec<Option<Bits>> {
        let Some(regions) = self.setup.regions else { return vec![self.scored.clone()] };
        regions.cells.iter().map(|own| Bits::intersection(self.scored.clone(), Some(own))).collect()
    }

    /// Those of some `events` in the cells `bits`. A probability counts as that share of an event.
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

    /// The same case, in which only `cells` may be scored.
    pub fn scoring_only(&self, cells: Bits) -> Self {
        Self { scored: Bits::intersection(Some(cells), self.scored.as_ref()), ..self.clone() }
    }

    /// Calls `body` with two of its members as a case of their own, with the same cells.
    pub fn with_pair<T>(
        &self,
        [first, second]: [usize; 2],
        body: impl FnOnce(&Prepared) -> T,
    ) -> T {
        let members = self.case.members;
        body(&Prepared {
            setup: &Setup { cell_thresholds: [self.setup.cell_thresholds[1]; 2], ..*self.setup },
            case: &Case { observed: members[first], members: &members[second..=second] },
            first_marks: [first, second].map(|own| Arc::clone(&self.first_marks[own + 1])).to_vec(),
            separate: self.separate.as_ref().map(|[_, own]| [own.clone(), own.clone()]),
            thresholds: [first, second].map(|own| self.thresholds[own + 1].clone()).to_vec(),
            ..self.clone()
        })
    }

    /// The observed field, and then the members.
    pub fn fields(&self) -> Vec<&'a dyn Layer> {
        [&[self.case.observed], self.case.members].concat()
    }

    /// The events at each of the `chosen` thresholds.
    pub fn events(&self, runtime: &Runtime, chosen: Range<usize>) -> Result<Vec<Events>> {
        let marks = self.marks(runtime, chosen.clone())?;
        let cost = 0.02 * (self.case.observed.cells() * marks.len() * chosen.len()) as f64;
        runtime.map((0..chosen.len()).collect(), cost, |runtime, threshold| {
            let planes: Vec<_> = marks.iter().map(|own| &own[threshold]).collect();
            Ok(Events {
                observed: Tally::new(runtime, &planes[..1], self.seen(0))?,
                forecast: Tally::new(runtime, &planes[1..], self.seen(1))?,
            })
        })
    }

    /// Each member's own events, at the first threshold.
    pub fn member_events(&self, runtime: &Runtime) -> Result<Vec<Tally>> {
        let tally = |own: &Cow<[Bits]>| Tally::new(runtime, &[&own[0]], self.present.as_ref());
        self.marks(runtime, 0..1)?[1..].iter().map(tally).collect()
    }

    /// The cells of each field that pass each of the `chosen` thresholds.
    fn marks(&self, runtime: &Runtime, chosen: Range<usize>) -> Result<Vec<Cow<'_, [Bits]>>> {
        if chosen.end <= self.first_marks[0].len() {
            return Ok(self
                .first_marks
                .iter()
                .map(|own| Cow::from(&own[chosen.clone()]))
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
                thresholds[chosen.clone()].iter().map(|own| own.under(rule)).collect();
            mark(runtime, layer, rule, &values).map(Cow::from)
        })
    }
}

/// The cells that are both `present` and in the `mask`.
pub(crate) fn scored_cells(
    runtime: &Runtime,
    mask: Option<&dyn Layer>,
    present: Option<&Bits>,
) -> Result<Option<Bits>> {
    let mask = mask.map(|mask| mark_one(runtime, mask, Rule::NonZero, 0.0)).transpose()?;
    Ok(Bits::intersection(mask, present))
}
