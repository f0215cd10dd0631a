//! Converts paths, texts and grids between R and Rust.

use crate::input::{cells, item, numbers, pair, text};
use crate::output::column;
use extendr_api::prelude::*;
use smoothier_formats::grid::Grid;
use std::path::PathBuf;

/// Reads a path from a raw vector. A path comes as bytes, since it need not be valid in any
/// encoding.
pub fn to_path(bytes: &Robj) -> PathBuf {
    let bytes = bytes.as_raw_slice().unwrap_or_default();
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(bytes).into_owned().into();
}

/// Makes words from a file safe for R, by dropping control characters and cutting them short. They
/// may be of any length, and may hold a NUL, at which R would raise an error.
pub fn to_text(words: &str) -> String {
    words.chars().filter(|letter| !letter.is_control()).take(600).collect()
}

/// Reads R's list for a grid. The list has a `shape` of rows and columns. It may have the axes `x`
/// and `y` with a `crs`, or else `lon` and `lat` for each cell, row by row. With `lon` and `lat`,
/// it may have a `spacing` of rows and of columns, or be marked as `points`.
pub fn to_grid(grid: &Robj) -> smoothier_formats::Result<Grid> {
    let [rows, columns] = pair(&item(grid, "shape"));
    let [x, y, longitude, latitude] = ["x", "y", "lon", "lat"].map(|name| item(grid, name));
    if !x.is_null() {
        return Grid::on_axes([numbers(&x), numbers(&y)], text(&item(grid, "crs")));
    }
    if longitude.is_null() {
        return Ok(Grid::Bare([columns, rows]));
    }
    let points =
        cells::<f64>(&longitude).iter().zip(cells(&latitude)).map(|(&east, &north)| [east, north]);
    if !item(grid, "points").is_null() {
        return Grid::of_points(points.collect());
    }
    let spacing = <[f64; 2]>::try_from(numbers(&item(grid, "spacing"))).ok().map(|[y, x]| [x, y]);
    Ok(Grid::Curved { shape: [columns, rows], points: points.collect(), spacing })
}

/// Writes a grid as the list that [`to_grid`] reads. A list of points keeps only its shape.
pub fn from_grid(grid: &Grid) -> smoothier_engine::Result<Robj> {
    let shape = [grid.shape()[1] as f64, grid.shape()[0] as f64];
    Ok(match grid {
        Grid::Axes { axes: [x, y], crs } => {
            list!(shape = shape, x = column(x, |x| *x)?, y = column(y, |y| *y)?, crs = to_text(crs))
        }
        Grid::Curved { points, spacing, .. } => {
            let [lon, lat] = [column(points, |point| point[0])?, column(points, |point| point[1])?];
            match spacing {
                Some([x, y]) => list!(shape = shape, lon = lon, lat = lat, spacing = [*y, *x]),
                None => list!(shape = shape, lon = lon, lat = lat),
            }
        }
        _ => list!(shape = shape),
    }
    .into())
}
