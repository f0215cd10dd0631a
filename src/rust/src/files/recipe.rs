//! Reads the list in which R describes the layers of a case.
//!
//! A *recipe* describes each layer, or *part*, as a sum of *terms*. A term is a weighted *slice*,
//! which is one 2-D array of a file. R calls a slice's number in its file its `layer`, and counts
//! from one.

use super::convert::{to_grid, to_path};
use crate::input::*;
use extendr_api::prelude::*;
use smoothier_assembly::{Address, Fall, Input, Method, Part, Recipe, Snap, Target, Term};
use smoothier_engine::{Error, Result};
use smoothier_formats::grid::Grid;
use smoothier_formats::{Cells, Coding, Field};
use std::sync::Arc;

/// Reads a recipe. Its `terms` are columns, in order of their `part`. A term's `source` is a path,
/// or a list of values that R has read.
pub fn read(recipe: &Robj) -> Result<Recipe> {
    let terms = item(recipe, "terms");
    let [part, layer, factor, shift] =
        ["part", "layer", "factor", "shift"].map(|name| numbers(&item(&terms, name)));
    let [component, is_precipitation, is_decibels, shares_gaps] =
        ["component", "is_precipitation", "is_decibels", "shares_gaps"]
            .map(|name| numbers(&item(&terms, name)));
    let mut parts: Vec<Part> = Vec::new();
    for (row, source) in elements(&item(&terms, "source")).iter().enumerate() {
        let input = match source.is_list() {
            true => given(source)?,
            false => Input::File(address(source, layer[row])),
        };
        if row == 0 || part[row] != part[row - 1] {
            parts.push(Part {
                terms: Vec::new(),
                shift: shift[row],
                is_precipitation: is_precipitation[row] != 0.0,
                is_decibels: is_decibels[row] != 0.0,
                shares_gaps: shares_gaps[row] != 0.0,
                fall: Fall::default(),
            });
        }
        let term = Term { input, factor: factor[row], component: component[row] as usize - 1 };
        parts.last_mut().expect("one was added").terms.push(term);
    }
    let thresholds = item(recipe, "thresholds");
    Ok(Recipe {
        parts,
        target: target(recipe),
        missing: numbers(&item(recipe, "missing")),
        snap: if thresholds.is_null() {
            Snap::Decimals
        } else {
            Snap::Thresholds(numbers(&thresholds))
        },
        next_step: optional_number(&item(recipe, "next_step")).unwrap_or(0.0) as usize,
        coordinates: addresses(&item(recipe, "coordinates")),
    })
}

/// Reads the grid on which the layers are to lie. The recipe's `target` is the numbers of some
/// parts, a grid, or `NULL` to pair cells in their stored order.
fn target(recipe: &Robj) -> Target {
    let methods = [
        ("mean", Method::Mean),
        ("max", Method::Max),
        ("nearest", Method::Nearest),
        ("bilinear", Method::Bilinear),
        ("budget", Method::Budget),
    ];
    let method = item(recipe, "regrid").as_str().map(|name| choose(name, &methods));
    match item(recipe, "target") {
        none if none.is_null() => Target::Stored,
        grid if grid.is_list() => {
            Target::Other(grid_or_bare(&grid), method.unwrap_or(Method::Mean))
        }
        parts => {
            Target::Upright(numbers(&parts).iter().map(|&part| part as usize - 1).collect(), method)
        }
    }
}

/// Reads a grid, and keeps only its shape if its coordinates are not valid.
fn grid_or_bare(grid: &Robj) -> Grid {
    let [rows, columns] = pair(&item(grid, "shape"));
    to_grid(grid).unwrap_or(Grid::Bare([columns, rows]))
}

fn addresses(slices: &Robj) -> Vec<Address> {
    let slices = elements(&item(slices, "source")).into_iter().zip(numbers(&item(slices, "layer")));
    slices.map(|(source, layer)| address(&source, layer)).collect()
}

fn address(path: &Robj, layer: f64) -> Address {
    Address { path: to_path(path), index: layer as usize - 1 }
}

/// Reads a slice that R has decoded. Its values come unpacked, and are packed again to learn how
/// they were rounded. `datatype` is terra's name for the stored type. Without one, values that all
/// fit single precision are taken to have had it.
fn given(source: &Robj) -> Result<Input> {
    fn stored<T>(values: &[f64], pack: impl Fn(f64) -> T) -> Result<Vec<T>> {
        let mut cells = Vec::new();
        cells.try_reserve_exact(values.len()).or(Err(Error::OutOfMemory(size_of_val(values))))?;
        cells.extend(values.iter().map(|&value| pack(value)));
        Ok(cells)
    }
    let (values, grid) = (item(source, "values"), item(source, "grid"));
    let [scale, offset] = ["scale", "offset"].map(|name| number(&item(source, name)));
    let unscaled = |value: f64| (value - offset) / scale;
    let values = cells::<f64>(&values);
    let fit_single =
        || values.iter().all(|&value| value.is_nan() || f64::from(value as f32) == value);
    let cells = match text(&item(source, "datatype")) {
        "FLT4S" => Cells::F32(stored(values, |value| unscaled(value) as f32)?),
        "" if fit_single() => Cells::F32(stored(values, |value| value as f32)?),
        "FLT8S" | "" => Cells::F64(stored(values, unscaled)?),
        _ => Cells::F64(stored(values, |value| unscaled(value).round())?),
    };
    let grid = grid_or_bare(&grid);
    let field = Field::new(cells, grid.shape(), false, Coding::packed(scale, offset));
    Ok(Input::Given(Arc::new(field), grid))
}
