//! Counts the events in flat windows, from summed-area tables. A flat window is a box on a plane,
//! or a box or a disk on the sphere: its cells differ in weight only by their area.
//!
//! A job takes one threshold along one strip of adjacent columns. Its tables grow by a group of 16
//! columns at a time, and every window reads them while they are in the processor's cache. The
//! missing cells (the gaps) have a table as the events do, so edges, gaps and `min_present` all
//! come down to the weight that is present in a window. A block is 32 rows of a group, and is
//! skipped if it has no event in reach. The counts go to a [`Gather`] for each window, which adds
//! them up, and whose result for each region is a [`Piece`].
//!
//! - `totals` has the arithmetic of one table, and `tables` keeps the tables of a strip.
//! - `block` declares the [`Counter`], which reads the tables for one window.
//! - `boxes` is the counter on a plane. It multiplies counts exactly with `products`.
//! - `sphere` is the counter on the sphere. It takes its windows and weights from `arcs`.

mod arcs;
mod block;
mod boxes;
mod products;
mod sphere;
mod tables;
mod totals;

use super::batch::Reducer;
use super::gather::{Gather, Target};
use super::scan::{Piece, Scan};
use crate::boundary::Boundary;
use crate::error::Result;
use crate::runtime::{ranges, Runtime};
use crate::shape::Shape;
use crate::verify::events::bits::{Bits, CHUNK};
use crate::verify::events::case::{Events, Prepared};
use crate::window::Window;
use arcs::Arcs;
use block::{Counter, Presence, GROUP};
use boxes::BoxCounter;
use sphere::SphereCounter;
use std::ops::Range;
use tables::{Group, Inputs, Marks, Tables};

/// A window whose events can be counted.
pub(super) enum Counted {
    /// A box on a plane, with its height and width in cells.
    Box(Shape),
    /// A box or a disk on the sphere.
    Sphere(Arcs),
}

impl Counted {
    /// Returns the `window` in the form that is counted. Returns `None` if the window is not flat,
    /// if the case has probabilities or sides that lack different cells, or if a table's total
    /// could pass 31 bits.
    pub fn new(case: &Prepared, window: Window) -> Result<Option<Self>> {
        let counted = match window {
            _ if !case.is_plain() => return Ok(None),
            Window::Box(sides) => Self::Box(sides),
            Window::Sphere(cap) if cap.is_flat() => Self::Sphere(Arcs::new(case, cap)?),
            _ if window.is_one_cell() => Self::Box([1, 1]),
            _ => return Ok(None),
        };
        let margin = margin(case.setup.boundary, counted.sides());
        let extent = |axis: usize| (case.shape()[axis] + 2 * margin[axis] + CHUNK) as f64;
        let most = extent(0) * extent(1) * case.case.members.len().max(2) as f64;
        Ok((most <= f64::from(i32::MAX)).then_some(counted))
    }

    /// Returns the height and width of a box that holds all that is read for any one cell.
    fn sides(&self) -> Shape {
        match self {
            Self::Box(sides) => *sides,
            Self::Sphere(arcs) => arcs.sides,
        }
    }
}

/// Returns how far the tables extend beyond the grid along each axis. They do so only where the
/// `boundary` repeats the field.
fn margin(boundary: [Boundary; 2], sides: Shape) -> Shape {
    [0, 1].map(|axis| if boundary[axis].repeats_field() { sides[axis] / 2 } else { 0 })
}

/// Returns the greatest height and the greatest width among some `windows`.
fn largest_sides<'a>(windows: impl IntoIterator<Item = &'a Counted>) -> Shape {
    let sides = windows.into_iter().map(Counted::sides);
    sides.fold([1, 1], |most, next| [most[0].max(next[0]), most[1].max(next[1])])
}

/// Returns the number of columns in a strip. Each strip also counts the columns within a window's
/// reach of it, so a strip is several windows wide to keep that repeated work small.
fn strip_width(sides: Shape) -> usize {
    (3 * sides[1]).max(512).next_multiple_of(GROUP)
}

/// Adds up the fractions of the `windows` at every threshold, and returns the pieces of all the
/// jobs. Each window comes with its index in the sweep.
pub(super) fn scan<R: Reducer>(
    runtime: &Runtime,
    scan: &Scan<R>,
    windows: &[(usize, &Counted)],
) -> Result<Vec<Piece<R>>> {
    if windows.is_empty() {
        return Ok(Vec::new());
    }
    let (case, sides) = (scan.case, largest_sides(windows.iter().map(|window| window.1)));
    // 1. Extend the missing cells and the events by the margin. Where only whole boxes are scored,
    //    edges and gaps change no fraction, and are ignored.
    let rescales = case.setup.min_present < 1.0 || case.setup.areas.is_some();
    let missing = case.present.as_ref().filter(|_| rescales).map(Bits::complement);
    let boundary = case.setup.boundary;
    let margin = margin(boundary, sides);
    let gaps = missing.map(|bits| Marks::new(runtime, vec![bits].into(), 1, margin, boundary));
    let gaps = gaps.transpose()?;
    let cells = case.case.observed.cells();
    let extending = if margin == [0, 0] { 0.0 } else { 0.2 * (cells * scan.events.len()) as f64 };
    let events =
        runtime.map(scan.events.iter().collect(), extending, |runtime, events: &Events| {
            let sides = [&events.observed, &events.forecast].into_iter();
            sides
                .map(|side| {
                    Marks::new(runtime, (&side.digits).into(), side.fields, margin, boundary)
                })
                .collect::<Result<Vec<_>>>()
        })?;

    // 2. Make a job of each threshold and strip. If that leaves threads idle, split the windows
    //    into subsets too: no sum depends on which windows share a job.
    let strips = ranges(case.shape()[1], strip_width(sides));
    let subsets = runtime.threads().div_ceil(events.len() * strips.len());
    let mut jobs = Vec::new();
    // Low thresholds take the longest, and each thread starts with consecutive jobs. So the
    // thresholds are dealt out among the threads like cards.
    let threads = runtime.threads();
    for threshold in (0..threads).flat_map(|first| (first..events.len()).step_by(threads)) {
        for subset in 0..subsets.min(windows.len()) {
            jobs.extend(strips.iter().map(|strip| (threshold, subset, strip.clone())));
        }
    }
    let cost = 0.2 * (cells * events.len() * windows.len()) as f64;
    // 3. In each job, open a gather for each window, and count the strip into them.
    let by_job = runtime.map(jobs, cost, |runtime, (threshold, subset, columns)| {
        let inputs = Inputs {
            events: &events[threshold],
            gaps: gaps.as_ref(),
            cuts: boundary.map(|mode| rescales && mode == Boundary::Renormalize),
            shape: case.shape(),
        };
        let (mut targets, mut job_windows) = (Vec::new(), Vec::new());
        for &(index, window) in windows.iter().skip(subset).step_by(subsets) {
            let full = match window {
                Counted::Box(sides) => sides[0] as f64 * sides[1] as f64,
                Counted::Sphere(_) => 1.0,
            };
            let (key, members) = ([threshold, index], inputs.events[1].fields);
            targets.push((key, Target { members, full, ..scan.target(key) }));
            job_windows.push(window);
        }
        let pieces = scan.gather(runtime, &targets, &mut |gathers| {
            count_strip(runtime, &inputs, &job_windows, columns.clone(), Outlet::Fractions(gathers))
        })?;
        runtime.finish_steps(if columns.start == 0 { job_windows.len() } else { 0 });
        Ok(pieces)
    })?;
    Ok(by_job.into_iter().flatten().collect())
}

/// Returns the cells whose `window` has at least the share `least` of its weight present in all the
/// fields.
pub(super) fn cells_with_share(
    runtime: &Runtime,
    case: &Prepared,
    window: &Counted,
    least: f64,
) -> Result<Bits> {
    let boundary = case.setup.boundary;
    let (margin, common) = (margin(boundary, window.sides()), case.common.as_ref());
    let gaps =
        common.map(|bits| Marks::new(runtime, vec![bits.complement()].into(), 1, margin, boundary));
    let gaps = gaps.transpose()?;
    let cuts = boundary.map(|mode| mode == Boundary::Renormalize);
    let inputs = Inputs { events: &[], gaps: gaps.as_ref(), cuts, shape: case.shape() };

    let mut enough = Bits::clear(case.shape())?.complement();
    let (width, chunks) = (strip_width(window.sides()), enough.chunks());
    let jobs =
        ranges(case.shape()[1], width).into_iter().zip(enough.words.chunks_mut(width * chunks));
    let cost = 0.2 * case.case.observed.cells() as f64;
    runtime.map(jobs.collect(), cost, |runtime, (columns, words)| {
        let presence = Presence { words, first: columns.start, chunks, least };
        count_strip(runtime, &inputs, &[window], columns, Outlet::Presence(presence))
    })?;
    Ok(enough)
}

/// The destination of a strip's counts.
enum Outlet<'a, 'b> {
    /// A gather for each window, which takes the counts of events.
    Fractions(&'a mut [Gather<'b>]),
    /// The bits that say which cells have enough of their window present.
    Presence(Presence<'a>),
}

/// Counts all the `windows` around the cells of a `strip`, from left to right, into the `outlet`.
fn count_strip(
    runtime: &Runtime,
    inputs: &Inputs,
    windows: &[&Counted],
    strip: Range<usize>,
    mut outlet: Outlet,
) -> Result<()> {
    let mut tables =
        Tables::new(runtime, inputs, strip.clone(), largest_sides(windows.iter().copied()))?;
    let mut counters = Vec::new();
    for window in windows {
        counters.push(match window {
            Counted::Box(sides) => Counters::Box(BoxCounter::new(*sides, &tables.group(0..0))?),
            Counted::Sphere(arcs) => {
                Counters::Sphere(SphereCounter::new(arcs, inputs.shape, runtime.instructions)?)
            }
        });
    }
    // Each step adds a group of columns to the tables. A window lags some groups behind, and takes
    // a group as soon as the tables reach the right edge of that group's windows.
    let lags: Vec<_> = windows.iter().map(|window| tables.lag(window.sides()[1])).collect();
    let groups = strip.len().div_ceil(GROUP);
    for step in 0..groups + lags.iter().max().unwrap_or(&0) {
        runtime.check()?;
        vectorized!(runtime.instructions, |_| tables.advance(strip.start + (step + 1) * GROUP));
        for (index, (counter, &lag)) in counters.iter_mut().zip(&lags).enumerate() {
            let Some(group_index) =
                step.checked_sub(lag).filter(|&group_index| group_index < groups)
            else {
                continue;
            };
            let first = strip.start + group_index * GROUP;
            let group = tables.group(first..strip.end.min(first + GROUP));
            match counter {
                Counters::Box(counter) => count(runtime, counter, &group, &mut outlet, index),
                Counters::Sphere(counter) => count(runtime, counter, &group, &mut outlet, index),
            }
        }
    }
    Ok(())
}

/// The counter of one window, of either kind.
enum Counters<'a> {
    Box(BoxCounter),
    Sphere(SphereCounter<'a>),
}

/// Runs the `counter` of one window on a `group` of columns. `index` is the window's position among
/// the gathers of the `outlet`.
fn count(
    runtime: &Runtime,
    counter: &mut impl Counter,
    group: &Group,
    outlet: &mut Outlet,
    index: usize,
) {
    match outlet {
        Outlet::Fractions(gathers) => {
            vectorized!(runtime.instructions, |simd| counter.feed(
                simd,
                group,
                &mut gathers[index]
            ));
            gathers[index].settle();
        }
        Outlet::Presence(presence) => {
            vectorized!(runtime.instructions, |simd| counter.mark_present(simd, group, presence))
        }
    }
}
