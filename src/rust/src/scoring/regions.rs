//! The bindings that make regions. A *region* is a set of cells that is scored by itself.
//!
//! R holds a region as a raw vector with a bit for each cell, and the count of the bits that are
//! set.

use crate::call::run;
use crate::input::*;
use crate::output::{bytes, column};
use extendr_api::prelude::*;
use smoothier_engine::verify::{Outline, Regions};
use std::collections::BTreeSet;

/// Returns the `regions` as raw vectors, with the `counts` of their cells.
fn packed_regions(packed: &[Vec<u32>]) -> smoothier_engine::Result<Robj> {
    let count = |words: &Vec<u32>| {
        words.iter().map(|word| u64::from(word.count_ones())).sum::<u64>() as f64
    };
    let counts = column(packed, count)?;
    let regions = packed.iter().map(|words| bytes(words));
    let regions = regions.collect::<smoothier_engine::Result<Vec<_>>>()?;
    Ok(list!(regions = List::from_values(regions), counts = counts).into())
}

/// Makes a region of each of some `fields`, from the cells that equal its entry in `codes`.
#[extendr]
fn engine_pack(fields: Robj, codes: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let fields = elements(&fields);
        // `Ok` and `Err` only tell doubles from integers here.
        let jobs = fields.iter().zip(numbers(&codes)).map(|(field, code)| match field.is_real() {
            true => (Ok(cells::<f64>(field)), shape(field)[0], code),
            false => (Err(cells::<i32>(field)), shape(field)[0], code),
        });
        let cost = 0.3 * fields.iter().map(|field| field.len()).sum::<usize>() as f64;
        let packed = runtime.map(jobs.collect(), cost, |_, (cells, rows, code)| {
            let whole = code as i32;
            Ok(match cells {
                Ok(doubles) => Regions::pack(doubles, rows, |cell| cell == code),
                Err(integers) => Regions::pack(integers, rows, |cell| cell == whole),
            })
        })?;
        packed_regions(&packed)
    })
}

/// Returns the distinct values of a `field` that are not missing, in no order. The search stops at
/// one more than `most`.
#[extendr]
fn engine_codes(field: Robj, most: f64, settings: Robj) -> Robj {
    fn distinct<T: Copy + PartialEq>(cells: &[T], most: f64, value: impl Fn(T) -> f64) -> Vec<u64> {
        let mut seen = BTreeSet::new();
        for segment in cells.chunk_by(|a, b| a == b) {
            // Adding zero turns -0 into 0, whose bits differ.
            let value = value(segment[0]) + 0.0;
            if !value.is_nan() && seen.insert(value.to_bits()) && seen.len() as f64 > most {
                break;
            }
        }
        seen.into_iter().collect()
    }
    run(&settings, |_| {
        let whole = |cell: i32| if cell == i32::MIN { f64::NAN } else { cell.into() };
        let codes = match field.is_real() {
            true => distinct(cells::<f64>(&field), most, |cell| cell),
            false => distinct(cells::<i32>(&field), most, whole),
        };
        column(&codes, |&bits| f64::from_bits(bits))
    })
}

/// Makes each of some `regions` from the cells whose centers lie in any of its outlines. `centers`
/// is a matrix of their x and y, for a grid with this many `rows`. An outline has the x and y of
/// each edge's two ends. With `wraps`, x is a longitude that repeats every 360 degrees.
#[extendr]
fn engine_enclose(regions: Robj, centers: Robj, rows: f64, wraps: bool, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let (x, y) = cells::<f64>(&centers).split_at(shape(&centers)[0]);
        let centers: Vec<_> = x.iter().zip(y).map(|(&x, &y)| [x, y]).collect();
        let outline = |ends: &Robj| {
            Outline::new(cells::<f64>(ends).as_chunks().0.as_chunks().0, wraps.then_some(360.0))
        };
        let regions = elements(&regions);
        let jobs: Vec<Vec<_>> =
            regions.iter().map(|region| elements(region).iter().map(outline).collect()).collect();
        let packed = runtime.map(jobs, 5.0 * centers.len() as f64, |_, outlines| {
            let is_inside = |center| outlines.iter().any(|outline| outline.holds(center));
            Ok(Regions::pack(&centers, rows as usize, is_inside))
        })?;
        packed_regions(&packed)
    })
}

extendr_module! {
    mod regions;
    fn engine_pack;
    fn engine_codes;
    fn engine_enclose;
}
