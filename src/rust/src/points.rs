//! The bindings that measure windows around points.
//!
//! A *measure* is a statistic over a window, and an *extraction* is some measures with their grid
//! and their treatment of edges and missing cells. An *upright* field has north in its first row.
//!
//! The engine works on the transposed grid, as windows on the sphere need and as rasters are read.
//! R gives its windows for that grid, and the `cells` as a list of its rows and of its columns.

use crate::call::run;
use crate::columns::Columns;
use crate::input::*;
use crate::output::array;
use crate::smoothing::{missing_mode, statistic};
use crate::window::Neighborhood;
use extendr_api::prelude::*;
use smoothier_engine::statistic::{Extraction, Measure};
use smoothier_engine::{Layer, Shape, Turned};

/// Calls `body` with the extraction in the list `given`, which has the `grid`, the `measures`, and
/// the modes `boundary`, `na` and `min_present`.
fn with_extraction<T>(given: &Robj, body: impl FnOnce(&Extraction) -> T) -> T {
    let listed = elements(&item(given, "measures"));
    let windows: Vec<_> =
        listed.iter().map(|measure| Neighborhood::new(&item(measure, "window"))).collect();
    let measures = listed.iter().zip(&windows).map(|(measure, window)| Measure {
        statistic: statistic(measure),
        window: window.window(),
        keeps_weights: flag(&item(measure, "keeps_weights")),
    });
    body(&Extraction {
        measures: &measures.collect::<Vec<_>>(),
        grid: pair(&item(given, "grid")),
        boundary: boundaries(&item(given, "boundary")),
        missing: missing_mode(given),
        min_present: number(&item(given, "min_present")),
    })
}

/// Converts R's list of rows and of columns, which count from one, to cells that count from zero.
fn places(cells: &Robj) -> Vec<Shape> {
    let axes: Vec<_> = elements(cells).iter().map(numbers).collect();
    let place = |(&row, &column): (&f64, &f64)| [row as usize - 1, column as usize - 1];
    axes[0].iter().zip(&axes[1]).map(place).collect()
}

/// Returns the part of the upright field that the windows of each cell reach.
#[extendr]
fn engine_reaches(extraction: Robj, cells: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let reaches = with_extraction(&extraction, |extraction| {
            extraction.reaches(runtime, &places(&cells))
        })?;
        let mut columns = Columns::new(&reaches);
        columns.add("left", |[across, _]| (across.start + 1) as f64)?;
        columns.add("right", |[across, _]| across.end as f64)?;
        columns.add("top", |[_, down]| (down.start + 1) as f64)?;
        columns.add("bottom", |[_, down]| down.end as f64)?;
        columns.finish()
    })
}

/// Returns an array of measures by layers by cells. If `origin` is `NULL`, `x` is the whole upright
/// field. Otherwise `x` is a part of the transposed grid, and `origin` counts the rows and the
/// columns before it.
#[extendr]
fn engine_extract(extraction: Robj, cells: Robj, x: Robj, origin: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let (stack, cells) = (Stack::new(&x), places(&cells));
        let turned: Vec<_> = stack.layers().into_iter().map(Turned).collect();
        let (layers, origin) = match origin.is_null() {
            true => (turned.iter().map(|layer| layer as &dyn Layer).collect(), [0, 0]),
            false => (stack.layers(), pair(&origin)),
        };
        with_extraction(&extraction, |extraction| {
            array(&[extraction.measures.len(), layers.len(), cells.len()], |out| {
                extraction.apply(runtime, (&layers, origin), &cells, out)
            })
        })
    })
}

extendr_module! {
    mod points;
    fn engine_reaches;
    fn engine_extract;
}
