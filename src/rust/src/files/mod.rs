//! The bindings that list weather files, and make layers of their slices.
//!
//! A *slice* is one 2-D array of a file, and a *layer* is a field as the engine reads it. A
//! *recipe* describes each layer, or *part*, as a sum of *terms*, which are weighted slices. A
//! *gap* is a missing cell. A grid is *upright* if its north row comes first. R counts from one,
//! and puts rows before columns, where Rust has `[x, y]` from zero.
//!
//! `listing` lays out the slices of files for R, `recipe` reads a recipe, and `convert` translates
//! paths, texts and grids.

mod convert;
mod listing;
mod recipe;

use crate::call::run;
use crate::input::*;
use crate::output::{array, column};
use convert::{from_grid, to_grid, to_path, to_text};
use extendr_api::prelude::*;
use smoothier_assembly::{
    align, assemble, compose, locate, places, Cache, Failure, Fall, Interval, Need, Placement,
    Schedule, SliceCache,
};
use smoothier_engine::write_turned;
use smoothier_formats::grid::Grid;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

/// The decoded slices and open files that last from one case to the next, until R empties them.
static CACHE: LazyLock<Mutex<Cache>> = LazyLock::new(Mutex::default);

fn cache() -> MutexGuard<'static, Cache> {
    CACHE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lists the slices of the files at `paths`, in parallel.
#[extendr]
fn engine_list_files(paths: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let paths: Vec<_> = elements(&paths).iter().map(to_path).collect();
        let cost = 1e5 * paths.len() as f64;
        listing::columns(&runtime.map(paths, cost, |_, path| Ok(listing::Listed::of(&path)))?)
    })
}

/// Follows a `recipe`. Returns the `layers` as pointers, with their `shape`, a checksum of their
/// shared `gaps`, the `falls` for `engine_falls`, and their `grid` if `with_grid` is set. On
/// failure, returns its `kind`, the number of the `term` among all the recipe's terms, and the
/// `reason`.
#[extendr]
fn engine_assemble(recipe: Robj, with_grid: bool, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let recipe = recipe::read(&recipe)?;
        let (kind, [part, term], reason) = match assemble(runtime, &mut cache(), &recipe) {
            Ok(assembled) => {
                let [columns, rows] = assembled.grid.shape().map(|side| side as f64);
                let grid = if with_grid { from_grid(&assembled.grid)? } else { ().into() };
                let pointers =
                    assembled.layers.into_iter().map(|layer| ExternalPtr::<Held>::new(Some(layer)));
                let layers = List::from_values(pointers.collect::<Vec<_>>());
                let gaps = gaps_checksum(&assembled.shared_gaps);
                let shape = [rows, columns];
                let falls = recipe.parts.iter().map(|part| part.fall.clone());
                let falls = ExternalPtr::<Vec<Fall>>::new(falls.collect());
                return Ok(list!(
                    layers = layers,
                    shape = shape,
                    grid = grid,
                    gaps = gaps,
                    falls = falls
                )
                .into());
            }
            Err(Failure::Engine(error)) => return Err(error),
            Err(Failure::File(place, reason)) => ("file", place, reason),
            Err(Failure::Grid(place, reason)) => ("grid", place, reason),
            Err(Failure::Regrid(place, reason)) => ("regrid", place, reason),
            Err(Failure::Points(place)) => ("points", place, String::new()),
        };
        let before: usize = recipe.parts[..part].iter().map(|part| part.terms.len()).sum();
        Ok(list!(kind = kind, term = (before + term + 1) as f64, reason = to_text(&reason)).into())
    })
}

/// Returns a checksum of the cells at which `gaps` begin and end, or "" if there is no gap. The
/// SQLite store of scores keeps this checksum, so it must not change.
fn gaps_checksum(gaps: &[u8]) -> String {
    if !gaps.contains(&1) {
        return String::new();
    }
    let mut checksum = md5::Context::new();
    let mut previous = 0;
    for (cell, &gap) in gaps.iter().enumerate() {
        if gap != previous {
            checksum.consume((cell as u64).to_le_bytes());
            previous = gap;
        }
    }
    format!("{:x}", checksum.finalize())
}

/// Returns, for each layer of an assembly, how far a running total has fallen in what was read.
#[extendr]
fn engine_falls(falls: Robj) -> Vec<f64> {
    let falls = ExternalPtr::<Vec<Fall>>::try_from(falls);
    falls.map(|falls| falls.iter().map(Fall::largest).collect()).unwrap_or_default()
}

/// Frees some layers now. R does not know how large they are, so its garbage collector would wait.
#[extendr]
fn engine_release(layers: Robj) {
    for mut pointer in elements(&layers).into_iter().flat_map(ExternalPtr::<Held>::try_from) {
        *pointer = None;
    }
}

/// Resets the cache, and tells it which slices of some `paths` each step will need, and how many
/// `bytes` it may keep for later steps. A step makes the layers of one case. `needs` has the
/// columns `step`, `file` (a position in `paths`) and `layer` (the slice's number in that file).
#[extendr]
fn engine_schedule(paths: Robj, needs: Robj, bytes: f64) {
    let [step, file, layer] = ["step", "file", "layer"].map(|name| numbers(&item(&needs, name)));
    let need = |row: usize| Need {
        step: step[row] as usize,
        file: file[row] as usize - 1,
        index: layer[row] as usize - 1,
    };
    let schedule = Schedule::new(
        elements(&paths).iter().map(to_path).collect(),
        (0..step.len()).map(need).collect(),
    );
    let mut cache = cache();
    *cache = Cache::default();
    cache.slices = SliceCache::new(schedule, bytes as usize);
}

/// Empties the cache. Returns how many slices it had decoded, and how many times it had opened a
/// file and read some shared chunks.
#[extendr]
fn engine_close_files() -> Robj {
    let SliceCache { decodes, openings, chunk_reads, .. } = std::mem::take(&mut *cache()).slices;
    list!(decodes = decodes as f64, openings = openings as f64, chunk_reads = chunk_reads as f64)
        .into()
}

/// Returns the values of some `layers`, as an upright array of rows by columns by layers.
#[extendr]
fn engine_cells(layers: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let stack = Stack::new(&layers);
        let (layers, [columns, rows]) = (stack.layers(), stack.only().extent());
        array(&[rows, columns, layers.len()], |out| write_turned(runtime, &layers, out))
    })
}

/// Returns in words how two upright grids differ, or `NULL` if their cells match one for one.
#[extendr]
fn engine_grid_difference(first: Robj, second: Robj, settings: Robj) -> Robj {
    run(&settings, |_| {
        let (Ok(first), Ok(second)) = (to_grid(&first), to_grid(&second)) else {
            return Ok("coordinates, which do not run in one direction".into());
        };
        Ok(match align(&first, &second) {
            Ok(placement) if placement == Placement::default() => ().into(),
            Ok(_) => "the order of their cells".into(),
            Err(difference) => to_text(&difference).into(),
        })
    })
}

/// Returns by how many columns a global grid must be turned to lie on a `target`, or 0.
#[extendr]
fn engine_grid_roll(source: Robj, target: Robj, settings: Robj) -> Robj {
    run(&settings, |_| {
        let grids = to_grid(&source).ok().zip(to_grid(&target).ok());
        let placement = grids.and_then(|(source, target)| align(&source, &target).ok());
        let only_rolls =
            |placement: &Placement| Placement { roll: 0, ..*placement } == Placement::default();
        Ok((placement.filter(only_rolls).map_or(0, |placement| placement.roll) as f64).into())
    })
}

/// A converted pair of numbers for each input that has one, or else what the grid lacks, in words.
type Converted = std::result::Result<Vec<Option<[f64; 2]>>, String>;

/// Passes each row of the matrix `pairs` through `convert`, or returns what the `grid` lacks.
fn convert_pairs(
    grid: &Robj,
    pairs: &Robj,
    convert: impl Fn(&Grid, &[[f64; 2]]) -> smoothier_engine::Result<Converted>,
) -> smoothier_engine::Result<Robj> {
    let (first, second) = cells::<f64>(pairs).split_at(shape(pairs)[0]);
    let pairs: Vec<_> = first.iter().zip(second).map(|(&first, &second)| [first, second]).collect();
    match to_grid(grid).map_or_else(|error| Ok(Err(error.0)), |grid| convert(&grid, &pairs))? {
        Err(lack) => Ok(to_text(&lack).into()),
        Ok(converted) => array(&[converted.len(), 2], |out: &mut [f64]| {
            let along = |axis: usize| {
                converted.iter().map(move |pair| pair.map_or(f64::NAN, |pair| pair[axis]))
            };
            out.iter_mut().zip(along(0).chain(along(1))).for_each(|(out, value)| *out = value);
            Ok(())
        }),
    }
}

/// Returns the fractional row and column at each longitude and latitude in `points`.
#[extendr]
fn engine_locate(grid: Robj, points: Robj, settings: Robj) -> Robj {
    run(&settings, |_| {
        convert_pairs(&grid, &points, |grid, points| {
            let as_r = |cell: Option<[f64; 2]>| cell.map(|[x, y]| [y + 1.0, x + 1.0]);
            Ok(locate(grid, points).map(|located| located.into_iter().map(as_r).collect()))
        })
    })
}

/// Returns the longitude and the latitude at each fractional row and column in `cells`.
#[extendr]
fn engine_places(grid: Robj, cells: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        convert_pairs(&grid, &cells, |grid, cells| {
            let batches = runtime.map(
                cells.chunks(1 << 16).collect(),
                300.0 * cells.len() as f64,
                |_, batch| {
                    let batch: Vec<_> =
                        batch.iter().map(|[row, column]| [column - 1.0, row - 1.0]).collect();
                    Ok(places(grid, &batch))
                },
            )?;
            Ok(batches
                .into_iter()
                .collect::<std::result::Result<Vec<_>, _>>()
                .map(|all| all.concat()))
        })
    })
}

/// Finds the accumulations `at_hand` that add up to each `wanted` interval. Both arguments are
/// lists of three columns: series, starts and ends. Returns a row for each term, with its `sign`.
#[extendr]
fn engine_compose(at_hand: Robj, wanted: Robj, settings: Robj) -> Robj {
    run(&settings, |_| {
        let intervals = |columns: &Robj| -> Vec<_> {
            let columns: Vec<_> = elements(columns).iter().map(numbers).collect();
            let interval = |row: usize| {
                let [series, start, end] = [0, 1, 2].map(|column| columns[column][row] as i64);
                Interval { series, start, end }
            };
            (0..columns[0].len()).map(interval).collect()
        };
        let routes = compose(&intervals(&at_hand), &intervals(&wanted)).into_iter().enumerate();
        let rows: Vec<_> = routes
            .flat_map(|(wanted, route)| route.into_iter().map(move |term| (wanted, term)))
            .collect();
        Ok(list!(
            wanted = column(&rows, |(wanted, _)| (wanted + 1) as f64)?,
            slice = column(&rows, |(_, (slice, _))| (slice + 1) as f64)?,
            sign = column(&rows, |(_, (_, is_added))| if *is_added { 1.0 } else { -1.0 })?
        )
        .into())
    })
}

#[extendr]
fn engine_md5(texts: Vec<String>) -> Vec<String> {
    texts.iter().map(|text| format!("{:x}", md5::compute(text))).collect()
}

extendr_module! {
    mod files;
    fn engine_list_files;
    fn engine_assemble;
    fn engine_falls;
    fn engine_release;
    fn engine_schedule;
    fn engine_close_files;
    fn engine_cells;
    fn engine_grid_difference;
    fn engine_grid_roll;
    fn engine_locate;
    fn engine_places;
    fn engine_compose;
    fn engine_md5;
}
