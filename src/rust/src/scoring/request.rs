//! Reads the lists in which R describes a verification.
//!
//! - A *request* has the fields, thresholds, windows and options. A *layer* is one 2-D field, and a
//!   `Stack` is the layers of an R array (`Borrowed`) or of files (`Held`).
//! - A *case* is an observed layer with its forecast members. A *side* is the observation or the
//!   forecast, in that order.
//! - A *rule* compares a value with a threshold, and a *window* is the cells around a cell.
//! - To *turn* is to transpose. The `Orientation` turns R's inputs where the engine needs that.

use super::orientation::Orientation;
use crate::input::*;
use crate::window::Neighborhood;
use extendr_api::prelude::*;
use smoothier_engine::verify::{
    Case, CellThresholds, Methods, Notes, Rule, Score, Setup, Thresholds,
};
use smoothier_engine::window::Window;
use smoothier_engine::Result;

pub fn rule(name: &str) -> Rule {
    let rules = [
        (">=", Rule::AtLeast),
        (">", Rule::Above),
        ("<=", Rule::AtMost),
        ("<", Rule::Below),
        ("nonzero", Rule::NonZero),
    ];
    choose(name, &rules)
}

pub fn score(name: &str) -> Score {
    let scores = [
        ("bias", Score::Bias),
        ("ts", Score::Ts),
        ("ets", Score::Ets),
        ("pod", Score::Pod),
        ("far", Score::Far),
        ("f", Score::F),
        ("hk", Score::Hk),
        ("bcts", Score::Bcts),
        ("bcets", Score::Bcets),
        ("mse", Score::Mse),
        ("legacy_bcts", Score::LegacyBcts),
    ];
    choose(name, &scores)
}

/// Calls `body` with the neighborhood methods that R's list `methods` asks for.
pub fn with_methods<T>(methods: &Robj, body: impl FnOnce(Methods) -> T) -> T {
    let coverage = item(methods, "coverage");
    body(Methods {
        overlap: flag(&item(methods, "overlap")),
        pragmatic: flag(&item(methods, "pragmatic")),
        spread: flag(&item(methods, "spread")),
        coverage: (!coverage.is_null()).then(|| cells(&coverage)),
        hindcast: item(methods, "hindcast").as_str().map(score),
        rounding_error: number(&item(methods, "rounding_error")),
    })
}

/// Calls `body` with the cases, the options and the windows of a `request`, in the engine's
/// orientation.
///
/// Each observed layer makes a case, with an equal share of the forecast layers as its members. If
/// no layer is observed, the request says how many `cases` there are, and each case's first member
/// stands in for its observation. With `each`, every member is a case.
///
/// Returns the `value` of `body`, and the counts of `strict` and `empty` cases from [`Notes`].
pub fn with_cases(
    request: &Robj,
    settings: &Robj,
    body: impl FnOnce(&[Case], &Setup, &[Window], Orientation) -> Result<Robj>,
) -> Result<Robj> {
    // 1. Read the windows and the layers, and turn them if need be.
    let given: Vec<_> = elements(&item(request, "windows")).iter().map(Neighborhood::new).collect();
    let arrays = ["observed", "forecast", "mask"].map(|name| item(request, name));
    let stacks = arrays.each_ref().map(Stack::new);
    let orientation = Orientation::new(&stacks[1], given[0].window());
    let windows: Vec<_> =
        given.iter().map(|neighborhood| orientation.window(neighborhood.window())).collect();
    let turned = stacks.each_ref().map(|stack| orientation.turned_layers(stack));
    let [observed, forecast, mask] = [0, 1, 2].map(|index| match &turned[index][..] {
        [] => stacks[index].layers(),
        layers => layers.iter().map(|layer| layer as _).collect(),
    });

    // 2. Group the layers into cases.
    let count =
        optional_number(&item(request, "cases")).map_or(observed.len(), |count| count as usize);
    let is_each = item(request, "each").as_bool() == Some(true);
    let mut cases = Vec::new();
    for (index, members) in forecast.chunks(forecast.len() / count).enumerate() {
        let observed = *observed.get(index).unwrap_or(&members[0]);
        let groups = members.chunks(if is_each { 1 } else { members.len() });
        cases.extend(groups.map(|members| Case { observed, members }));
    }

    // 3. Read the options: the cells' areas on a sphere, the regions and the thresholds. `maps` are
    // the thresholds that differ from cell to cell.
    let areas = match windows[0] {
        Window::Sphere(cap) => Some(cap.lattice.areas(forecast[0].extent()[1])),
        _ => None,
    };
    let thresholds = ["observed_thresholds", "forecast_thresholds"].map(|name| item(request, name));
    let [observed, forecast] = thresholds.each_ref().map(cells);
    let (notes, na) = (Notes::default(), item(request, "na"));
    let regions =
        orientation.regions(&elements(&item(request, "regions")), cases[0].observed.extent())?;
    let maps = ["observed_by_cell", "forecast_by_cell"].map(|name| item(request, name));
    let map_values = maps.each_ref().map(|map| item(map, "values"));
    let map_stacks = map_values.each_ref().map(Stack::new);
    // For layers from files, R has already turned the thresholds.
    let needs_turning = matches!(stacks[1], Stack::Borrowed(_));
    let turned_maps = map_stacks.each_ref().map(|stack| orientation.turned_layers(stack));
    let map_layers = [0, 1].map(|side| match &turned_maps[side][..] {
        turned @ [_, ..] if needs_turning => turned.iter().map(|layer| layer as _).collect(),
        _ => map_stacks[side].layers(),
    });
    let cell_thresholds = [0, 1].map(|side| {
        let slack = optional_number(&item(&maps[side], "slack"))?;
        Some(CellThresholds { layers: &map_layers[side], slack })
    });
    let setup = Setup {
        cell_thresholds,
        thresholds: match item(request, "percentile") {
            pooled if pooled.is_string() => Thresholds::PooledPercentiles(observed),
            percentile if flag(&percentile) => Thresholds::Percentiles(observed),
            _ => Thresholds::Values { observed, forecast },
        },
        rule: rule(text(&item(request, "rule"))),
        boundary: orientation.pair(boundaries(&item(request, "boundary"))),
        omit_missing: text(&na) != "zero",
        separates_gaps: text(&na) == "separate",
        is_probability: item(request, "probability").as_bool() == Some(true),
        regions: regions.as_ref(),
        mask: mask.first().copied(),
        min_present: number(&item(request, "min_present")),
        areas: areas.as_deref(),
        path: forced_path(settings),
        notes: &notes,
    };
    // 4. Run the body, and add the notes to its result.
    let result =
        body(&cases, &setup, &windows, orientation).map_err(|error| orientation.error(error))?;
    let [strict, empty] =
        [notes.strict_cases, notes.empty_cases].map(|count| count.into_inner() as f64);
    Ok(list!(value = result, strict = strict, empty = empty).into())
}
