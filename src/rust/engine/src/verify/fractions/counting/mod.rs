//! Counts the events in flat windows, from summed-area tables.
//!
//! A job takes one threshold along one strip of columns. Its tables grow a group of columns at a
//! time, and every window reads them while they are in the cache. The missing cells have a table as
//! the events do, so edges, gaps and `min_present` all come down to the weight that is present in a
//! window. Blocks of cells with no event in reach are skipped.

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
use tables::{Group, Plane, Planes, Tables};

/// A window whose events can be counted.
pub(super) enum Counted {
    Box(Shape),
    Sphere(Arcs),
}

impl Counted {
    /// There is none if the window is not flat, or if a table's total could pass 31 bits.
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

    /// A box that holds all that is read for any cell.
    fn sides(&self) -> Shape {
        match self {
            Self::Box(sides) => *sides,
            Self::Sphere(arcs) => arcs.sides,
        }
    }
}

/// How far the tables go beyond the grid. They do so only where the `boundary` repeats the field.
fn margin(boundary: [Boundary; 2], sides: Shape) -> Shape {
    [0, 1].map(|axis| if boundary[axis].repeats_field() { sides[axis] / 2 } else { 0 })
}

fn largest_sides<'a>(windows: impl IntoIterator<Item = &'a Counted>) -> Shape {
    let sides = windows.into_iter().map(Counted::sides);
    sides.fold([1, 1], |most, own| [most[0].max(own[0]), most[1].max(own[1])])
}

/// Each strip counts a margin of its own, so it is several windows wide.
fn strip_width(sides: Shape) -> usize {
    (3 * sides[1]).max(512).next_multiple_of(GROUP)
}

/// Feeds the `windows`, each with its index, at every threshold.
pub(super) fn scan<R: Reducer>(
    runtime: &Runtime,
    scan: &Scan<R>,
    windows: &[(usize, &Counted)],
) -> Result<Vec<Piece<R>>> {
    if windows.is_empty() {
        return Ok(Vec::new());
    }
    let (case, sides) = (scan.case, largest_sides(windows.iter().map(|own| own.1)));
    // Where only whole boxes are scored, their edges and gaps change no fraction.
    let rescales = case.setup.min_present < 1.0 || case.setup.areas.is_some();
    let missing = case.present.as_ref().filter(|_| rescales).map(Bits::complement);
    let boundary = case.setup.boundary;
    let margin = margin(boundary, sides);
    let gaps = missing.map(|bits| Plane::new(runtime, vec![bits].into(), 1, margin, boundary));
    let gaps = gaps.transpose()?;
    let cells = case.case.observed.cells();
    let extending = if margin == [0, 0] { 0.0 } else { 0.2 * (cells * scan.events.len()) as f64 };
    let events =
        runtime.map(scan.events.iter().collect(), extending, |runtime, own: &Events| {
            let sides = [&own.observed, &own.forecast].into_iter();
            sides
                .map(|side| {
                    Plane::new(runtime, (&side.digits).into(), side.fields, margin, boundary)
                })
                .collect::<Result<Vec<_>>>()
        })?;

    // No sum depends on which windows share a job, so few jobs can be split for the threads.
    let strips = ranges(case.shape()[1], strip_width(sides));
    let shares = runtime.threads().div_ceil(events.len() * strips.len());
    let mut jobs = Vec::new();
    // Low thresholds take the longest, so they are dealt out among the threads like cards.
    let hands = runtime.threads();
    for threshold in (0..hands).flat_map(|first| (first..events.len()).step_by(hands)) {
        for share in 0..shares.min(windows.len()) {
            jobs.extend(strips.iter().map(|strip| (threshold, share, strip.clone())));
        }
    }
    let cost = 0.2 * (cells * events.len() * windows.len()) as f64;
    let found = runtime.map(jobs, cost, |runtime, (threshold, share, columns)| {
        let planes = Planes {
            events: &events[threshold],
            gaps: gaps.as_ref(),
            cuts: boundary.map(|mode| rescales && mode == Boundary::Renormalize),
            shape: case.shape(),
        };
        let (mut targets, mut own) = (Vec::new(), Vec::new());
        for &(index, window) in windows.iter().skip(share).step_by(shares) {
            let full = match window {
                Counted::Box(sides) => sides[0] as f64 * sides[1] as f64,
                Counted::Sphere(_) => 1.0,
            };
            let (key, members) = ([threshold, index], planes.events[1].fields);
            targets.push((key, Target { members, full, ..scan.target(key) }));
            own.push(window);
        }
        let pieces = scan.gather(runtime, &targets, &mut |gathers| {
            count_strip(runtime, &planes, &own, columns.clone(), Outlet::Fractions(gathers))
        })?;
        runtime.finish_steps(if columns.start == 0 { own.len() } else { 0 });
        Ok(pieces)
    })?;
    Ok(found.into_iter().flatten().collect())
}

/// The cells whose `window` has at least the share `least` of its weight present in all fields.
pub(super) fn cells_with_share(
    runtime: &Runtime,
    case: &Prepared,
    window: &Counted,
    least: f64,
) -> Result<Bits> {
    let boundary = case.setup.boundary;
    let (margin, missing) = (margin(boundary, window.sides()), case.common.as_ref());
    let gaps =
        missing.map(|own| Plane::new(runtime, vec![own.complement()].into(), 1, margin, boundary));
    let gaps = gaps.transpose()?;
    let cuts = boundary.map(|mode| mode == Boundary::Renormalize);
    let planes = Planes { events: &[], gaps: gaps.as_ref(), cuts, shape: case.shape() };

    let mut enough = Bits::clear(case.shape())?.complement();
    let (width, chunks) = (strip_width(window.sides()), enough.chunks());
    let jobs =
        ranges(case.shape()[1], width).into_iter().zip(enough.words.chunks_mut(width * chunks));
    let cost = 0.2 * case.case.observed.cells() as f64;
    runtime.map(jobs.collect(), cost, |runtime, (columns, words)| {
        let marks = Presence { words, first: columns.start, chunks, least };
        count_strip(runtime, &planes, &[window], columns, Outlet::Presence(marks))
    })?;
    Ok(enough)
}

/// Where the counts of a strip go.
enum Outlet<'a, 'b> {
    /// A gather for each window.
    Fractions(&'a mut [Gather<'b>]),
    Presence(Presence<'a>),
}

fn count_strip(
    runtime: &Runtime,
    planes: &Planes,
    windows: &[&Counted],
    strip: Range<usize>,
    mut outlet: Outlet,
) -> Result<()> {
    let mut tables =
        Tables::new(runtime, planes, strip.clone(), largest_sides(windows.iter().copied()))?;
    let mut counters = Vec::new();
    for window in windows {
        counters.push(match window {
            Counted::Box(sides) => Counters::Box(BoxCounter::new(*sides, &tables.group(0..0))?),
            Counted::Sphere(arcs) => {
                Counters::Sphere(SphereCounter::new(arcs, planes.shape, runtime.instructions)?)
            }
        });
    }
    // Each window takes a group as soon as the tables reach its right edge, which is then cached.
    let lags: Vec<_> = windows.iter().map(|window| tables.lag(window.sides()[1])).collect();
    let groups = strip.len().div_ceil(GROUP);
    for step in 0..groups + lags.iter().max().unwrap_or(&0) {
        runtime.check()?;
        vectorized!(runtime.instructions, |_| tables.advance(strip.start + (step + 1) * GROUP));
        for (index, (counter, &lag)) in counters.iter_mut().zip(&lags).enumerate() {
            let Some(own) = step.checked_sub(lag).filter(|&own| own < groups) else { continue };
            let first = strip.start + own * GROUP;
            let group = tables.group(first..strip.end.min(first + GROUP));
            match counter {
                Counters::Box(own) => count(runtime, own, &group, &mut outlet, index),
                Counters::Sphere(own) => count(runtime, own, &group, &mut outlet, index),
            }
        }
    }
    Ok(())
}

enum Counters<'a> {
    Box(BoxCounter),
    Sphere(SphereCounter<'a>),
}

/// Counts the window of this `index` in a `group`.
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
        Outlet::Presence(marks) => {
            vectorized!(runtime.instructions, |simd| counter.mark_present(simd, group, marks))
        }
    }
}
