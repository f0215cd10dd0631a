//! The bindings that find and measure objects. An *object* is a set of cells, such as one area of
//! rain.
//!
//! R holds an object as an integer vector with three numbers for each *segment* of consecutive
//! cells in a column: its column, its first row and the row after its last. All three count from
//! zero. src/masks.c reads the same form. An `extent` is the rows and the columns of the grid.

use crate::call::run;
use crate::columns::Columns;
use crate::input::*;
use crate::output::{array, column};
use extendr_api::prelude::*;
use smoothier_engine::objects::{self, Delta, Object, Segment, Separation};
use smoothier_engine::{Layer, Result};

fn read_object(segments: &Robj) -> Object {
    let read_segment = |&[column, start, end]: &[i32; 3]| Segment {
        column: column as usize,
        rows: start as usize..end as usize,
    };
    Object { segments: cells::<i32>(segments).as_chunks().0.iter().map(read_segment).collect() }
}

fn read_objects(list: &Robj) -> Vec<Object> {
    list.as_list().expect("a list").values().map(|segments| read_object(&segments)).collect()
}

/// Returns the `segments` of all the `objects` in one vector, and how many `numbers` each object
/// has there.
fn write_objects(objects: &[Object]) -> Result<Robj> {
    let segments = objects.iter().flat_map(|object| &object.segments);
    let segments: Vec<_> = segments
        .flat_map(|segment| [segment.column, segment.rows.start, segment.rows.end])
        .collect();
    let numbers = column(objects, |object| 3.0 * object.segments.len() as f64)?;
    Ok(list!(segments = column(&segments, |&number| number as f64)?, numbers = numbers).into())
}

/// Lists the cells that `cells_of` gives for each of some `objects`, with positions from one.
fn write_cells(objects: &[Object], cells_of: impl Fn(&Object) -> Vec<[usize; 2]>) -> Result<Robj> {
    let mut rows = Vec::new();
    for (number, object) in objects.iter().enumerate() {
        rows.extend(cells_of(object).into_iter().map(|cell| (number, cell)));
    }
    let mut columns = Columns::new(&rows);
    columns.add("object", |(number, _)| (number + 1) as f64)?;
    columns.add("row", |(_, cell)| (cell[0] + 1) as f64)?;
    columns.add("column", |(_, cell)| (cell[1] + 1) as f64)?;
    columns.finish()
}

/// Finds the objects of cells at or above a `threshold`, or without one, of cells that are not
/// zero.
#[extendr]
fn engine_find_objects(field: Robj, threshold: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let stack = Stack::new(&field);
        write_objects(&match optional_number(&threshold) {
            Some(lowest) => objects::find_objects(runtime, stack.only(), |value| value >= lowest)?,
            None => objects::find_objects(runtime, stack.only(), |value| value.abs() > 0.0)?,
        })
    })
}

/// Returns the union of some objects, as one object.
#[extendr]
fn engine_join_objects(parts: Robj, settings: Robj) -> Robj {
    run(&settings, |_| write_objects(&[Object::union(&read_objects(&parts))]))
}

/// Paints each of some `objects` with its number, on a grid of zeros. A later object paints over an
/// earlier one.
#[extendr]
fn engine_paint_objects(objects: Robj, extent: Robj, settings: Robj) -> Robj {
    run(&settings, |_| {
        let extent = pair(&extent);
        array(&extent, |labels: &mut [f64]| {
            for (number, object) in read_objects(&objects).into_iter().enumerate() {
                for segment in object.segments {
                    labels[segment.column * extent[0]..][segment.rows].fill((number + 1) as f64);
                }
            }
            Ok(())
        })
    })
}

#[extendr]
fn engine_object_cells(objects: Robj, settings: Robj) -> Robj {
    run(&settings, |_| write_cells(&read_objects(&objects), |object| object.cells().collect()))
}

/// Lists the cells on both sides of each object's edge.
#[extendr]
fn engine_object_outlines(objects: Robj, extent: Robj, settings: Robj) -> Robj {
    run(&settings, |_| write_cells(&read_objects(&objects), |object| object.outline(pair(&extent))))
}

/// Gives the area and the centroid of each object, and its mass and peak if there is a `field`.
#[extendr]
fn engine_object_moments(objects: Robj, field: Robj, settings: Robj) -> Robj {
    run(&settings, |_| {
        let stack = Stack::new(&field);
        let layer = stack.first();
        let measure = |object: &Object| {
            (object.area(), object.centroid(), layer.map(|layer| object.moments(layer)))
        };
        let rows: Vec<_> = read_objects(&objects).iter().map(measure).collect();
        let mut columns = Columns::new(&rows);
        columns.add("area", |(area, ..)| *area as f64)?;
        columns.add("row", |(_, centroid, _)| centroid[0])?;
        columns.add("column", |(_, centroid, _)| centroid[1])?;
        columns.add("mass", |(.., moments)| moments.map_or(f64::NAN, |moments| moments.mass))?;
        columns.add("peak", |(.., moments)| moments.map_or(f64::NAN, |moments| moments.peak))?;
        columns.finish()
    })
}

/// Calls `body` with some pairs of objects. The list `pairs` has the objects `sources` and
/// `targets`, and each pair's positions among them, `source` and `target`.
fn with_pairs<T>(pairs: &Robj, body: impl FnOnce(Vec<[&Object; 2]>) -> T) -> T {
    let [sources, targets] = ["sources", "targets"].map(|name| read_objects(&item(pairs, name)));
    let [source, target] = ["source", "target"].map(|name| numbers(&item(pairs, name)));
    let pick = |(&source, &target): (&f64, &f64)| {
        [&sources[source as usize - 1], &targets[target as usize - 1]]
    };
    body(source.iter().zip(&target).map(pick).collect())
}

/// Summarizes the distances from the cells of each pair's source to its target. If there is a `map`
/// of the distances to the one target, they are read from it. `rank` chooses the `partial`
/// distance, and `alpha` scales Pratt's figure of `merit`.
#[extendr]
fn engine_separations(pairs: Robj, map: Robj, rank: f64, alpha: f64, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let stack = Stack::new(&map);
        let map = stack.first();
        let read_cell = |map: &dyn Layer, cell| map.stretch(cell, &mut [0.0])[0];
        let rows = with_pairs(&pairs, |pairs| {
            runtime.expect_steps(pairs.len());
            let cost = 1e4 * pairs.len() as f64;
            runtime.map(pairs, cost, |runtime, [source, target]| {
                let distances = match map {
                    Some(map) => source.cells().map(|cell| read_cell(map, cell)).collect(),
                    None => objects::distances(runtime, source, target)?,
                };
                runtime.finish_steps(1);
                Ok(Separation::new(distances, rank, alpha))
            })
        })?;
        let mut columns = Columns::new(&rows);
        columns.add("least", |row| row.least)?;
        columns.add("greatest", |row| row.greatest)?;
        columns.add("mean", |row| row.mean)?;
        columns.add("mean_square", |row| row.mean_square)?;
        columns.add("partial", |row| row.partial)?;
        columns.add("merit", |row| row.merit)?;
        columns.finish()
    })
}

/// Counts the cells that the two objects of each pair share.
#[extendr]
fn engine_shared_cells(pairs: Robj, settings: Robj) -> Robj {
    run(&settings, |_| {
        with_pairs(&pairs, |pairs| column(&pairs, |pair| pair[0].shared_area(pair[1]) as f64))
    })
}

/// Gives Baddeley's delta of each pair. `options` has the `power`, the `cutoff`, and either the
/// `extent` of the grid or the `side` of a square on which each pair is centered. With `joins`,
/// each pair's target is joined with the targets of the pairs before it.
#[extendr]
fn engine_deltas(pairs: Robj, options: Robj, joins: bool, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let [power, cutoff] = ["power", "cutoff"].map(|name| number(&item(&options, name)));
        let side = optional_number(&item(&options, "side"));
        let extent =
            side.map_or_else(|| pair(&item(&options, "extent")), |side| [side as usize; 2]);
        let options = Delta { power, cutoff };
        let deltas = with_pairs(&pairs, |pairs| {
            runtime.expect_steps(pairs.len());
            let cost = (pairs.len() * extent[0] * extent[1]) as f64;
            runtime.map((0..pairs.len()).collect(), cost, |runtime, index| {
                let joined = &pairs[if joins { 0 } else { index }..=index];
                let pair = [pairs[index][0], &Object::union(joined.iter().map(|pair| pair[1]))];
                runtime.finish_steps(1);
                match side {
                    Some(_) => objects::centered_delta(runtime, pair, extent[0], options),
                    None => objects::delta(runtime, pair, extent, options),
                }
            })
        })?;
        column(&deltas, |&delta| delta)
    })
}

extendr_module! {
    mod objects;
    fn engine_find_objects;
    fn engine_join_objects;
    fn engine_paint_objects;
    fn engine_object_cells;
    fn engine_object_outlines;
    fn engine_object_moments;
    fn engine_separations;
    fn engine_shared_cells;
    fn engine_deltas;
}
